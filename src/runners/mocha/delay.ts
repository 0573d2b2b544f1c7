import { readFileSync } from 'node:fs';
import type { MochaSuite } from './api.ts';
import { activeResourceCount, runsDry } from '../worker-kit/event-loop.ts';

const CHECK_MS = 5;
/** A file that never mentions `run` may have opened a handle that stays open. */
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

  /** Before a set-up file or a test file loads. */
  expect(file: string): void {
    this.#expected ||= /(?<![\w.$'"`] ?)run\s*\(|[(,]\s*run\s*[,)]/.test(readFileSync(file, 'utf8'));
  }

  async wait(): Promise<void> {
    for (let checks = 0; !this.#called; checks++) {
      const settled = checks >= MOST_CHECKS || (checks > 0 && activeResourceCount() <= this.#resourcesBefore);
      if ((settled && !this.#expected) || (await runsDry(CHECK_MS))) break;
    }
    this.#expected = false;
  }

  /** Mocha loads all files in one turn. Here timers ran between them, so those of the last are `loadingMs` late. */
  async waitForAll(loadingMs: number): Promise<void> {
    await this.wait();
    await runsDry(loadingMs + CHECK_MS);
  }

  /** After a file has run. */
  reset(): void {
    this.#called = false;
    this.#resourcesBefore = activeResourceCount();
  }
}
