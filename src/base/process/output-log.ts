import {
  closeSync,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { LIMITS } from '../limits.ts';
import { cutNote } from '../text/text.ts';

/**
 * A process's stdout and stderr. It is a file and no pipe, so a crash loses nothing, a talkative test is
 * never slowed, and all that a file printed is there when its result arrives.
 */
export class OutputLog {
  readonly path: string;
  fd: number;
  #taken = 0;
  /** What was not yet taken when the file was last emptied. */
  #carried = '';
  #kept = false;
  #closed = false;
  #follows = false;

  constructor(path: string) {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    this.path = path;
    this.fd = openSync(path, 'a+', 0o600);
  }

  /** Takes over the nameless file that the process already writes to. Call it before anything is read. */
  follow(fd: number): void {
    closeSync(this.fd);
    this.fd = fd;
    this.#follows = true;
  }

  /** What was printed since the last call, with the middle cut out of a long text. */
  take(): string {
    if (this.#closed) return '';
    const { size } = fstatSync(this.fd);
    const [from, carried, half] = [Math.min(this.#taken, size), this.#carried, LIMITS.outputChars / 2 - 64];
    this.#taken = size;
    this.#carried = '';
    if (size - from <= 2 * half) return carried + readOutput(this.fd, from, size);
    return (
      carried +
      readOutput(this.fd, from, from + half) +
      cutNote(size - from - 2 * half) +
      readOutput(this.fd, size - half, size)
    );
  }

  /** Empties a file that has outgrown its limit, so that a test printing for ever can't fill the disk. */
  trim(): void {
    if (this.#closed || fstatSync(this.fd).size <= LIMITS.logBytes) return;
    this.#carried = this.take().slice(-LIMITS.outputChars);
    ftruncateSync(this.fd, 0);
    this.#taken = 0;
  }

  /** Leaves the file on disk, for a report to point at. */
  keep(): string {
    this.#kept = true;
    return this.path;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#kept && this.#follows) this.#copyToPath();
    closeSync(this.fd);
    if (!this.#kept) rmSync(this.path, { force: true });
  }

  #copyToPath(): void {
    try {
      writeFileSync(this.path, readOutput(this.fd));
    } catch {
      // The disk is full or the folder has gone. The report has the output's end anyway.
    }
  }
}

export function readOutput(fd: number, from = 0, to = fstatSync(fd).size): string {
  const buffer = Buffer.allocUnsafe(to - from);
  return buffer.toString('utf8', 0, readSync(fd, buffer, 0, buffer.length, from));
}
