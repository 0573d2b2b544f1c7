import { readFileSync } from 'node:fs';
import { activeResourceCount, emptiesWithin } from '../worker-kit/event-loop.ts';
import type { MochaSuite } from './api.ts';

const CHECK_MS = 5;
/** Bounds the wait for pending work, since a file may have opened a handle that never closes. */
const MOST_CHECKS = 2000;

/**
 * Under --delay, one call of `run()` starts every file. The file that makes the call may not be among
 * those loaded, so where none mentions `run`, the tests start when the pending work is done.
 */
export class Delay {
  #called = false;
  #resourcesBefore = activeResourceCount();
  #expected = false;

  constructor(root: MochaSuite) {
    root.on('run', () => (this.#called = true));
  }

  /** Call it before a set-up file or a test file loads. It checks whether the file's text uses `run`. */
  expect(file: string): void {
    this.#expected ||= /(?<![\w.$'"`] ?)run\s*\(|[(,]\s*run\s*[,)]/.test(readFileSync(file, 'utf8'));
  }

  async wait(): Promise<void> {
    for (let checks = 0; !this.#called; checks++) {
      const settled = checks >= MOST_CHECKS || (checks > 0 && activeResourceCount() <= this.#resourcesBefore);
      if ((settled && !this.#expected) || (await emptiesWithin(CHECK_MS))) break;
    }
    this.#expected = false;
  }

  /**
   * Mocha loads all files in one turn. Here timers ran between them, so those of the last are `loadingMs`
   * late.
   */
  async waitForAll(loadingMs: number): Promise<void> {
    await this.wait();
    await emptiesWithin(loadingMs + CHECK_MS);
  }

  /** Call it after a file has run. */
  reset(): void {
    this.#called = false;
    this.#resourcesBefore = activeResourceCount();
  }
}
