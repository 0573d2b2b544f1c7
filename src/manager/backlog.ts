import type { AttemptId, Task } from '../protocol/job.ts';
import type { Slot } from './slot.ts';

export interface Batch {
  /** Those not yet finished. */
  tasks: Task[];
  /** Absent for work that came straight from the originator, which goes first. */
  ack?: () => void;
}

/** The work that this manager has taken, and the slots that it goes to. */
export class Backlog {
  readonly #free: Slot[];
  readonly #slots: number;
  readonly #waiting: Batch[] = [];
  readonly #running = new Map<Batch, Promise<void>>();
  readonly #signal: AbortSignal;
  readonly #onFailure: (error: unknown) => void;

  constructor(slots: Slot[], signal: AbortSignal, onFailure: (error: unknown) => void) {
    this.#free = [...slots];
    this.#slots = slots.length;
    this.#signal = signal;
    this.#onFailure = onFailure;
  }

  get busy(): number {
    return this.#running.size;
  }

  get hungry(): boolean {
    return this.#running.size + this.#waiting.length < this.#slots;
  }

  get open(): AttemptId[] {
    return [...this.#running.keys(), ...this.#waiting].flatMap(({ tasks }) =>
      tasks.map(({ file, attempt }) => ({ file, attempt })),
    );
  }

  add(batch: Batch): void {
    const firstQueued = this.#waiting.findIndex((other) => other.ack);
    this.#waiting.splice(batch.ack || firstQueued < 0 ? this.#waiting.length : firstQueued, 0, batch);
    this.#fill();
  }

  /** After the signal: resolves when no slot is at work. */
  async drained(): Promise<void> {
    await Promise.all(this.#running.values());
  }

  #fill(): void {
    const isAlone = (batch: Batch): boolean => batch.tasks.some((task) => task.alone);
    for (let [next] = this.#waiting; next && !this.#signal.aborted; [next] = this.#waiting) {
      if (this.busy > 0 && [next, ...this.#running.keys()].some(isAlone)) return;
      const suite = next.tasks[0]?.suite;
      const [slot] = this.#free.splice(
        Math.max(
          0,
          this.#free.findIndex((free) => free.suite === suite),
        ),
        1,
      );
      if (!slot) return;
      this.#waiting.shift();
      this.#running.set(next, this.#work(slot, next));
    }
  }

  async #work(slot: Slot, batch: Batch): Promise<void> {
    try {
      for (let [task] = batch.tasks; task; [task] = batch.tasks) {
        await slot.run(task, batch.tasks.slice(1));
        batch.tasks.shift();
      }
      batch.ack?.();
    } catch (error) {
      if (!this.#signal.aborted) this.#onFailure(error);
    }
    this.#running.delete(batch);
    this.#free.push(slot);
    this.#fill();
  }
}
