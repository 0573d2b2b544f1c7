import { readFileSync } from 'node:fs';
import type { MochaSuite } from './api.ts';
import { activeResourceCount, runsDry } from '../worker-kit/event-loop.ts';

const CHECK_MS = 5;
/** A file that never mentions `run` may have opened a handle that stays open. */
const MOST_CHECKS = 2000;

/**
 * Natively, under --delay, one call of `run()` starts every file. Here most files run without the one
 * that makes the call, so a file that does not mention `run` starts when its own pending work is done.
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

  /** After a file has run. */
  reset(): void {
    this.#called = false;
    this.#resourcesBefore = activeResourceCount();
  }
}
