// Writes what comes between runs. On a terminal the last line is redrawn; elsewhere all lines are plain.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { palette, wantsColour, type Palette } from '../../report/terminal/palette.ts';
import { isLive } from '../../report/terminal/terminal.ts';
import { print } from '../print.ts';

/** The scrollback goes too, as in Vitest and Jest, so that scrolling up shows no stale failure. */
const CLEAR_SCREEN = '\u001B[2J\u001B[3J\u001B[H';
const CLEAR_LINE = '\r\u001B[K';
/** A line that wrapped could not be redrawn. */
const unwrapped = (line: string): string => `\u001B[?7l${line}\u001B[?7h`;

export class Display {
  readonly isLive = isLive(process.stdout, process.env);
  readonly paint: Palette = palette(wantsColour(process.env, process.stdout.isTTY));
  #lastLine = '';
  #runs = 0;

  /** Resolves when it is written, so that a run's lines come after it. */
  beginRun(heading: string): Promise<void> {
    const gap = this.#runs++ > 0 ? '\n' : '';
    return print(`${this.isLive ? CLEAR_SCREEN : gap}${heading}\n`);
  }

  /** `lines` stay above `lastLine`. */
  show(lastLine: string, lines: string[] = []): void {
    const above = lines.map((line) => `${line}\n`).join('');
    this.#lastLine = lastLine;
    void print(this.isLive ? CLEAR_LINE + above + unwrapped(lastLine) : `${above}${lastLine}\n`);
  }

  /** Whether our output is being written to this file, as by `tee`. */
  isCopiedTo(file: string): boolean {
    const wanted = Buffer.from(`${this.#lastLine}\n`);
    if (this.isLive || !this.#lastLine) return false;
    let descriptor: number | undefined;
    try {
      descriptor = openSync(file, 'r');
      const tail = Buffer.alloc(wanted.length);
      readSync(descriptor, tail, 0, tail.length, Math.max(0, fstatSync(descriptor).size - tail.length));
      return tail.equals(wanted);
    } catch {
      // What cannot be read is no such copy.
      return false;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  close(): Promise<void> {
    return print(this.isLive ? CLEAR_LINE : '');
  }
}
