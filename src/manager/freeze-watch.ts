// A machine that is paused makes its tests time out. The originator sees that only as a long silence, and not
// at all while it is cut off itself, so a manager also watches its own clock.
import { repeat } from '../base/async/async.ts';
import { TIMING } from '../protocol/timing.ts';

/** Far more than load delays a timer, and Jest's and Vitest's default time for a test. */
export const FREEZE_MS = 5000;

export class FreezeWatch {
  #tickedMs = performance.now();
  #thawedMs = -Infinity;

  constructor(signal: AbortSignal) {
    repeat(TIMING.status, signal, () => this.#tick());
  }

  /** Whether this process stood still at some time in the last `ms`. */
  frozeWithin(ms: number): boolean {
    this.#tick();
    return this.#tickedMs - this.#thawedMs <= ms;
  }

  #tick(): void {
    const nowMs = performance.now();
    if (nowMs - this.#tickedMs > FREEZE_MS) this.#thawedMs = nowMs;
    this.#tickedMs = nowMs;
  }
}
