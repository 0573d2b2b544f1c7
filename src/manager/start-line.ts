import { deferred, pause, unlessAborted, within, type Deferred } from '../base/async/async.ts';
import type { Task } from '../protocol/job.ts';

/** A task that may not run beside the others never comes. */
const LONGEST_WAIT_MS = 60_000;

/** Holds tasks that are to start together until each has its worker, since workers start at uneven speeds. */
export class StartLine {
  readonly #stages = new Map<number, { ready: Set<number>; all: Deferred<void> }>();

  async wait({ file, together }: Task, signal: AbortSignal): Promise<void> {
    if (!together) return;
    const stage = this.#stages.get(together.stage) ?? { ready: new Set<number>(), all: deferred() };
    this.#stages.set(together.stage, stage);
    if (stage.ready.add(file).size >= together.count) stage.all.resolve();
    await within(LONGEST_WAIT_MS, unlessAborted(stage.all.promise, signal));
    await pause(together.delayMs, signal);
    signal.throwIfAborted();
  }
}
