import { constants, openSync, write } from 'node:fs';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { pause } from '../../base/async/async.ts';
import { errorCode, explain, GorgonError } from '../../base/errors/gorgon-error.ts';

/** The reader went away, as `head` does. That does not fail the run. */
const READER_GONE: ReadonlySet<unknown> = new Set(['EPIPE', 'ECONNRESET', 'EIO']);
const LONGEST_PAUSE_MS = 50;

/** Each terminal is opened again only once, however many runs a watch makes. */
const reopened = new Map<number, number>();

/** Writes in order, off the event loop: `process.stdout` would stop the whole run for a stopped terminal. */
export class AsyncWriter {
  readonly #fd: number;
  readonly #onDrain: () => void;
  #queue: string[] = [];
  #backlog = 0;
  #writing: Promise<void> | undefined;
  #failure: unknown;

  constructor(fd: number, onDrain: () => void) {
    if (isatty(fd) && !reopened.has(fd)) reopened.set(fd, nonBlocking(fd));
    this.#fd = reopened.get(fd) ?? fd;
    this.#onDrain = onDrain;
  }

  /** Characters that the reader has yet to take. */
  get backlog(): number {
    return this.#backlog;
  }

  write(text: string): void {
    if (this.#failure || !text) return;
    this.#queue.push(text);
    this.#backlog += text.length;
    this.#writing ??= this.#drain();
  }

  async flush(): Promise<void> {
    while (this.#writing) await this.#writing;
    if (!this.#failure || READER_GONE.has(errorCode(this.#failure))) return;
    throw new GorgonError(`Cannot write to standard output: ${explain(this.#failure)}`, {
      hint: 'Send the output somewhere that can take it.',
      cause: this.#failure,
    });
  }

  async #drain(): Promise<void> {
    // What is written in one turn leaves in one piece, so that a redrawn footer does not flicker.
    await Promise.resolve();
    try {
      while (this.#queue.length > 0) {
        const text = this.#queue.splice(0).join('');
        await writeAll(this.#fd, Buffer.from(text));
        this.#backlog -= text.length;
      }
    } catch (error) {
      this.#failure = error;
      this.#queue = [];
      this.#backlog = 0;
    }
    this.#writing = undefined;
    this.#onDrain();
  }
}

/**
 * A write that waits on a stopped terminal would make `process.exit` wait too. Linux can open the same
 * terminal again, without changing its mode for the shell. The descriptor lasts as long as stdout does.
 */
function nonBlocking(fd: number): number {
  try {
    return openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    // There is no /proc, or the terminal is another user's. The blocking descriptor still works.
    return fd;
  }
}

async function writeAll(fd: number, bytes: Buffer): Promise<void> {
  let pauseMs = 1;
  for (let offset = 0; offset < bytes.length;) {
    try {
      offset += (await promisify(write)(fd, bytes, offset, bytes.length - offset)).bytesWritten;
      pauseMs = 1;
    } catch (error) {
      // A non-blocking terminal or pipe that is full refuses instead of waiting.
      if (errorCode(error) !== 'EAGAIN') throw error;
      await pause(pauseMs);
      pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS);
    }
  }
}
