import { deferred, within } from '../base/async/async.ts';
import type { AttemptId, Task } from '../protocol/job.ts';
import type { SlotGrant } from '../protocol/manager.ts';
import type { Slot } from './slot.ts';
import type { LocalTask } from './turns.ts';

/** How long a slot waits for the file that gets a lock next. A file from the queue would hold that one up. */
const HANDOVER_MS = 250;

export interface Batch {
  /** The tasks that have not finished yet. */
  tasks: LocalTask[];
  /** Absent for work that came straight from the originator, which goes first. */
  ack?: () => void;
}

export interface BacklogOptions {
  signal: AbortSignal;
  newSlot: (id: number) => Slot;
  /** Stops the slot's worker, and returns the slot to the listener. */
  release: (slot: Slot) => Promise<void>;
  /** Tells the originator that this will not run here. */
  giveBack: (task: Task) => Promise<void>;
  onFailure: (error: unknown) => void;
}

/** The work that this manager has taken, and the slots that its listener has leased to it. */
export class Backlog {
  readonly #options: BacklogOptions;
  readonly #free: Slot[] = [];
  readonly #waiting: Batch[] = [];
  readonly #running = new Map<Batch, Slot>();
  readonly #underWay = new Set<Promise<unknown>>();
  #limit = 0;
  /** Resolves when more work comes straight from the originator. */
  #nextAssigned = deferred();

  constructor(options: BacklogOptions) {
    this.#options = options;
  }

  get busy(): number {
    return this.#running.size;
  }

  /** The slots that it has and may keep. */
  get slots(): number {
    return Math.min(this.#limit, this.#free.length + this.busy);
  }

  /** The batches that run or wait here. */
  get held(): number {
    return this.busy + this.#waiting.length;
  }

  get open(): AttemptId[] {
    return [...this.#running.keys(), ...this.#waiting].flatMap(({ tasks }) =>
      tasks.map(({ file, attempt }) => ({ file, attempt })),
    );
  }

  add(batch: Batch): void {
    const firstQueued = this.#waiting.findIndex((other) => other.ack);
    this.#waiting.splice(batch.ack || firstQueued < 0 ? this.#waiting.length : firstQueued, 0, batch);
    if (!batch.ack) {
      this.#nextAssigned.resolve();
      this.#nextAssigned = deferred();
    }
    this.#advance();
  }

  /** Slots over the limit go back as their files end. */
  resize({ add, limit }: SlotGrant): void {
    this.#free.push(...add.map(this.#options.newSlot));
    this.#limit = limit;
    this.#advance();
  }

  /**
   * Call it after the signal has aborted. It waits until no slot is at work, and returns those that are left.
   */
  async drained(): Promise<Slot[]> {
    await Promise.all(this.#underWay);
    return this.#free;
  }

  #advance(): void {
    const { signal, release, giveBack } = this.#options;
    if (signal.aborted) return;
    const over = Math.max(0, this.#free.length + this.busy - this.#limit);
    for (const slot of this.#free.splice(0, over)) this.#track(release(slot));
    if (this.#limit === 0) {
      for (const { tasks, ack } of this.#waiting.splice(0))
        this.#track(Promise.all(tasks.map(giveBack)).then(ack));
    }
    const isAlone = (batch: Batch): boolean => batch.tasks.some((task) => task.alone);
    for (let at = 0, next = this.#waiting[0]; next && this.#free.length > 0; next = this.#waiting[at]) {
      if (this.busy > 0 && [next, ...this.#running.keys()].some(isAlone)) return;
      const slot = this.#takeSlot(next.tasks[0]);
      if (!slot) {
        at++;
        continue;
      }
      this.#waiting.splice(at, 1);
      this.#running.set(next, slot);
      this.#track(this.#work(slot, next));
    }
  }

  /** Returns nothing while it is another file's turn, or the slot that the task needs is busy. */
  #takeSlot(task: LocalTask | undefined): Slot | undefined {
    const isTaken = ({ tasks }: Batch): boolean => tasks[0]?.turn === task?.turn;
    if (task?.turn !== undefined && [...this.#running.keys()].some(isTaken)) return undefined;
    const needed = task?.serial ? this.#slotOfSerial(task.suite) : task?.slot;
    if ([...this.#running.values()].some(({ id }) => id === needed)) return undefined;
    const own = this.#free.findIndex(({ id }) => id === needed);
    const warm = this.#free.findIndex(({ suite }) => suite === task?.suite);
    return this.#free.splice(own >= 0 ? own : Math.max(0, warm), 1)[0];
  }

  /** A serial suite stays on its warm worker. It begins on the lowest number, as natively it has number 1. */
  #slotOfSerial(suite: number): number {
    const slots = [...this.#free, ...this.#running.values()];
    return slots.find((slot) => slot.suite === suite)?.id ?? Math.min(...slots.map(({ id }) => id));
  }

  async #work(slot: Slot, batch: Batch): Promise<void> {
    const [task, ...upcoming] = batch.tasks;
    // The broker sends the next batch once this one is acknowledged.
    let toAck = upcoming.length === 0 ? batch.ack : undefined;
    const takeNext = (): void => {
      toAck?.();
      toAck = undefined;
    };
    try {
      if (task) await slot.run(task, batch.ack && takeNext);
      batch.tasks = upcoming;
      if (upcoming.length > 0) this.#waiting.unshift(batch);
      takeNext();
      if (task?.keepsSlot && this.#waiting.every(({ ack }) => ack))
        await within(HANDOVER_MS, this.#nextAssigned.promise);
    } catch (error) {
      this.#fail(error);
    }
    this.#running.delete(batch);
    this.#free.unshift(slot);
    this.#advance();
  }

  #track(work: Promise<unknown>): void {
    const tracked = work
      .catch((error: unknown) => this.#fail(error))
      .finally(() => this.#underWay.delete(tracked));
    this.#underWay.add(tracked);
  }

  #fail(error: unknown): void {
    if (!this.#options.signal.aborted) this.#options.onFailure(error);
  }
}
