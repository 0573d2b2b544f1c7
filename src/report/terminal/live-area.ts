import { Writable } from 'node:stream';
import { createLogUpdate } from 'log-update';

export interface Size {
  columns: number;
  rows: number;
}

const ERASE_BELOW = '\r\u001B[J';

/**
 * The lines at the bottom of a terminal that are redrawn. Between frames the cursor rests on the first
 * of them: a resize may wrap them anew, and then only their start is still known.
 */
export class LiveArea {
  readonly #write: (text: string) => void;
  readonly #canvas: Writable & Size;
  readonly #update: ReturnType<typeof createLogUpdate>;
  #shown: string[] = [];

  constructor(write: (text: string) => void) {
    this.#write = write;
    const stream = new Writable({
      decodeStrings: false,
      write(text: string, _encoding, done): void {
        write(text);
        done();
      },
    });
    this.#canvas = Object.assign(stream, { columns: 0, rows: 0 });
    // A cursor that is never hidden needs no restoring, however the process ends.
    this.#update = createLogUpdate(this.#canvas, { showCursor: true });
  }

  /** The lines must fit the width. */
  draw(wanted: string[], size: Size): void {
    const lines = wanted.slice(0, size.rows - 1);
    const resized = size.columns !== this.#canvas.columns || size.rows !== this.#canvas.rows;
    if (resized || lines.length !== this.#shown.length) this.clear();
    if (lines.every((line, index) => line === this.#shown[index])) return;

    Object.assign(this.#canvas, size);
    if (this.#shown.length > 0) this.#write(`\r\u001B[${this.#shown.length}B`);
    this.#update(`${lines.join('\n')}\n`);
    this.#write(`\r\u001B[${lines.length}A`);
    this.#shown = lines;
  }

  clear(): void {
    if (this.#shown.length === 0) return;
    this.#write(ERASE_BELOW);
    this.#update.done();
    this.#shown = [];
  }
}
