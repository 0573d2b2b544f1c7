import { ignore, within } from '../../base/async/async.ts';
import type { Broker, QueueSpec } from '../../broker/broker.ts';
import { oneAtATime, post } from '../../broker/messaging.ts';
import { encode } from '../../protocol/codec.ts';
import type { Address, Job, Task } from '../../protocol/job.ts';
import type { Announcement, ToListener } from '../../protocol/messages.ts';
import { addresses, queues } from '../../protocol/names.ts';
import { TIMING } from '../../protocol/timing.ts';
import type { OutgoingAttempt } from '../ledger/state.ts';
import type { PlannedFile } from '../plan/plan.ts';

/** Messages published before waiting for the broker, which bounds memory and lets other messages through. */
const PUBLISH_WINDOW = 500;
/** The queue is kept this many messages long, so that filling it does not hold up the job's start. */
const MESSAGES_AHEAD = 2000;
const FINAL_FLUSH_MS = 2000;

/** The originator's sending side: the job's queues, its announcement and its work. */
export class JobChannel {
  readonly #broker: Broker;
  readonly #job: Job;
  readonly #files: PlannedFile[];
  readonly #cluster: Address;
  readonly #signal: AbortSignal;
  readonly #announcement: () => Announcement;
  /** The file queue's changes happen in order. */
  #filling: Promise<unknown> = Promise.resolve();
  #end: ToListener | undefined;
  /** Where managers find the files now. It changes when the queue is lost with its node. */
  #fileQueue: string;
  #purges = 0;
  #starts = 0;
  /** A filling that waits until this many attempts have started. */
  #paused: { starts: number; resume: () => void } | undefined;

  constructor(
    broker: Broker,
    job: Job,
    files: PlannedFile[],
    clusterId: string,
    announcement: () => Announcement,
    signal: AbortSignal,
  ) {
    this.#broker = broker;
    this.#job = job;
    this.#fileQueue = job.fileQueue;
    this.#files = files;
    this.#cluster = addresses.cluster(clusterId);
    this.#announcement = announcement;
    this.#signal = signal;
  }

  /** Also renews the queues' leases, and makes them again when a broker has lost them. */
  async declare(): Promise<void> {
    const [files, replies] = this.#queues();
    const declare = (queue: QueueSpec): Promise<string> => this.#broker.declare(queue, this.#signal);
    [this.#fileQueue] = await Promise.all([declare(files), declare(replies)]);
  }

  get hasBegun(): boolean {
    return this.#starts > 0;
  }

  /** Says that the job runs or, once it is over, that it has ended. */
  readonly announce = oneAtATime(() =>
    this.#send(this.#cluster, this.#end ?? { ...this.#announcement(), fileQueue: this.#fileQueue }),
  );

  admit(listener: string, challenge: string, listenerName: string): void {
    const job = { ...this.#job, fileQueue: this.#fileQueue };
    void this.#send(addresses.direct(listener), { type: 'job', challenge, job, listenerName });
  }

  dismiss(listener: string): void {
    void this.#send(addresses.direct(listener), { type: 'end', job: this.#job.id, hurry: false });
  }

  assign(listener: string, attempt: OutgoingAttempt, alone: boolean): void {
    const tasks = this.#tasks([attempt]).map((task) => ({ ...task, alone }));
    void this.#send(addresses.direct(listener), { type: 'work', job: this.#job.id, tasks });
  }

  enqueue(attempts: OutgoingAttempt[]): void {
    const to = addresses.files(this.#job.id);
    const purges = this.#purges;
    const isWanted = (): boolean => !this.#end && this.#purges === purges;
    this.#filling = this.#filling.then(async () => {
      const batches = inBatches(attempts, ({ file }) => this.#files[file]?.expectedMs);
      let starts = this.#starts;
      for (let from = 0; from < batches.length && isWanted(); from += PUBLISH_WINDOW) {
        const window = batches.slice(from, from + PUBLISH_WINDOW);
        await Promise.all(
          window.map((batch) =>
            this.#send(to, { type: 'work', job: this.#job.id, tasks: this.#tasks(batch) }),
          ),
        );
        const behind = from + PUBLISH_WINDOW - MESSAGES_AHEAD;
        if (behind < 0 || from + PUBLISH_WINDOW >= batches.length) continue;
        starts += batches.slice(behind, behind + PUBLISH_WINDOW).flat().length;
        if (this.#starts < starts && isWanted())
          await new Promise<void>((resume) => (this.#paused = { starts, resume }));
      }
    });
  }

  /** Call it for each attempt that starts or is given back. */
  started(): void {
    if (++this.#starts === this.#paused?.starts) this.#paused.resume();
  }

  /** Empties the file queue. What has not been published yet is dropped too. */
  purge(): void {
    this.#purges++;
    this.#paused?.resume();
    const purge = async (): Promise<void> => {
      // The work may be missing because its queue is.
      await this.declare();
      this.announce();
      await this.#broker.purge(this.#job.fileQueue, this.#signal);
    };
    // Purging fails only once the job is over.
    this.#filling = this.#filling.then(purge).catch(ignore);
  }

  end(force: boolean): void {
    this.#end = { type: 'end', job: this.#job.id, hurry: force };
    void this.#send(this.#cluster, this.#end);
  }

  /** Ends the job and removes its queues. If that fails, the queues expire and listeners notice the silence. */
  async remove(): Promise<void> {
    const giveUp = new AbortController();
    const end = this.#end ?? { type: 'end', job: this.#job.id, hurry: true, withdrawn: !this.hasBegun };
    const ending = this.#broker.publish(this.#cluster, encode(end), giveUp.signal);
    const removals = this.#queues().map(({ name }) => this.#broker.remove(name, giveUp.signal));
    await within(FINAL_FLUSH_MS, Promise.allSettled([ending, ...removals]));
    giveUp.abort();
  }

  #queues(): [files: QueueSpec, replies: QueueSpec] {
    const { id, fileQueue, replies } = this.#job;
    const expiresMs = TIMING.queueExpiry;
    return [
      { name: fileQueue, address: addresses.files(id), expiresMs },
      { name: queues.replies(id), address: replies, expiresMs },
    ];
  }

  #tasks(attempts: OutgoingAttempt[]): Task[] {
    return attempts.flatMap(({ part, ...attempt }) => {
      const planned = this.#files[part?.of ?? attempt.file];
      if (!planned) return [];
      const { suite, path, project, rank } = planned;
      const range = part && { from: part.from, to: part.to, inOrder: part.inOrder };
      return { suite, path, project, rank, ...attempt, part: range };
    });
  }

  #send(to: Address, message: ToListener): Promise<void> {
    return post(this.#broker, to, encode(message), this.#signal);
  }
}

/** A file this quick costs more to hand out than to run. */
const QUICK_MS = 50;
const LARGEST = 16;
/** Batches shrink towards the end, so that this many slots would still finish together. */
const SLOTS = 400;

/** Groups neighbours that were quick last time. The last 800, and so all of most jobs, go one by one. */
function inBatches<T>(items: T[], expectedMs: (item: T) => number | undefined): T[][] {
  const batches: T[][] = [];
  let open: T[] | undefined;
  for (const [index, item] of items.entries()) {
    const isQuick = (expectedMs(item) ?? Infinity) < QUICK_MS;
    const size = Math.min(LARGEST, Math.floor((items.length - index) / SLOTS));
    if (open && isQuick && open.length < size) open.push(item);
    else {
      const batch = [item];
      batches.push(batch);
      open = isQuick ? batch : undefined;
    }
  }
  return batches;
}
