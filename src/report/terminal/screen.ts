import { stripVTControlCharacters } from 'node:util';
import { plural } from '../../base/text/text.ts';
import { AsyncWriter } from './async-writer.ts';
import { widthOf } from './format.ts';
import type { LiveArea, Size } from './live-area.ts';

/** The properties of `process.stdout` that are used. */
export interface Stdout {
  fd: number;
  isTTY?: boolean;
  columns?: number;
  rows?: number;
}

const BACKLOG_CHARS = 4 * 1024 * 1024;

/** Lines that stay, above a footer that changes. What a slow reader cannot take is cut, and marked. */
export class Screen {
  readonly #stdout: Stdout;
  readonly #writer: AsyncWriter;
  #live: LiveArea | undefined;
  #footer: (size: Size) => string[] = () => [];
  #row = 0;
  #linesCut = 0;
  #everCut = false;
  #afterGap = true;
  #finished = false;

  constructor(stdout: Stdout) {
    this.#stdout = stdout;
    this.#writer = new AsyncWriter(stdout.fd, () => this.#markCut());
  }

  get everCut(): boolean {
    return this.#everCut;
  }

  /** How many rows have been printed. */
  get row(): number {
    return this.#row;
  }

  /** How many rows the lines take once they are wrapped. */
  heightOf(lines: string[]): number {
    const { columns } = this.size;
    const rowsOf = (line: string): number =>
      line.length * 2 < columns ? 1 : Math.ceil(widthOf(stripVTControlCharacters(line)) / columns) || 1;
    return lines.reduce((sum, line) => sum + rowsOf(line), 0);
  }

  /** A terminal that has not been given a size reports zero. */
  get size(): Size {
    return { columns: this.#stdout.columns || 80, rows: this.#stdout.rows || 24 };
  }

  async showFooter(footer: (size: Size) => string[]): Promise<void> {
    const { LiveArea } = await import('./live-area.ts');
    if (this.#finished) return;
    this.#footer = footer;
    this.#live = new LiveArea((text) => this.#writer.write(text));
    this.refresh();
  }

  /** An empty line asks for a gap, and gaps never add up. */
  print(lines: string[]): void {
    if (this.#finished || lines.length === 0) return;
    if (this.#linesCut > 0 || this.#writer.backlog > BACKLOG_CHARS) {
      this.#linesCut += lines.length;
      this.#everCut = true;
    } else {
      this.#append(lines);
    }
  }

  /** A reader that is behind gets no frames: they would be stale when it saw them. */
  refresh(): void {
    if (this.#writer.backlog === 0) this.#draw();
  }

  /** The last lines, which are never cut. */
  finish(lines: string[]): void {
    this.#live?.clear();
    this.#live = undefined;
    this.#markCut();
    this.#append(lines);
    this.#finished = true;
  }

  flush(): Promise<void> {
    return this.#writer.flush();
  }

  #append(lines: string[]): void {
    const fresh = this.#afterGap && lines[0] === '' ? lines.slice(1) : lines;
    if (fresh.length === 0) return;
    const idle = this.#writer.backlog === 0;
    this.#afterGap = fresh.at(-1) === '';
    this.#row += this.heightOf(fresh);
    this.#live?.clear();
    this.#writer.write(`${fresh.join('\n')}\n`);
    if (idle) this.#draw();
  }

  #draw(): void {
    if (!this.#live) return;
    const lines = this.#footer(this.size);
    this.#live.draw(this.#afterGap ? lines : ['', ...lines], this.size);
  }

  #markCut(): void {
    if (this.#linesCut === 0) return;
    const cut = plural(this.#linesCut, 'line');
    this.#linesCut = 0;
    this.#append([`[… ${cut} cut by Gorgon: the output was not being read …]`]);
  }
}
