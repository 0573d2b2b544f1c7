// Remembers files' fingerprints in .gorgon/, so that a file that has not changed is not read again.
import { readFileSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { filePrint, signatureOf } from '../../base/fs/fingerprint.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';

/** Beyond this, only the files that this run looked at are kept. */
const MOST_UNUSED = 100_000;

/** A line is a path, a tab, the file's signature, a tab and its fingerprint. */
export class KnownFiles {
  readonly #file: string;
  readonly #earlier = new Map<string, string>();
  readonly #used = new Map<string, string>();
  #hasNews = false;

  constructor(stateFolder: string) {
    this.#file = join(stateFolder, 'fingerprints');
    let text = '';
    try {
      text = readFileSync(this.#file, 'utf8');
    } catch {
      // Then every file is read.
    }
    for (const line of text.split('\n').slice(0, -1)) {
      const tab = line.indexOf('\t');
      this.#earlier.set(line.slice(0, tab), line.slice(tab + 1));
    }
  }

  readonly print = (path: string, stats: Stats): string => {
    const signature = `${signatureOf(stats)}\t`;
    const known = this.#used.get(path) ?? this.#earlier.get(path);
    if (known?.startsWith(signature)) {
      this.#used.set(path, known);
      return known.slice(signature.length);
    }
    // Within one tick of the file system's clock, it could change again and keep its signature.
    const isSettled = Date.now() - stats.ctimeMs > (stats.ctimeMs % 1000 === 0 ? 2500 : 25);
    const print = filePrint(path, stats);
    if (!isSettled || /[\t\n]/.test(path)) return print;
    this.#used.set(path, signature + print);
    this.#hasNews = true;
    return print;
  };

  async save(): Promise<void> {
    if (!this.#hasNews) return;
    this.#hasNews = false;
    const keepsAll = this.#earlier.size - this.#used.size < MOST_UNUSED;
    const lines = [...new Map([...(keepsAll ? this.#earlier : []), ...this.#used])];
    // Without it, the next run reads the files again.
    await writeAtomically(this.#file, lines.map(([path, known]) => `${path}\t${known}\n`).join('')).catch(
      ignore,
    );
  }
}
