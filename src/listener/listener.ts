// The listener is the process of `gorgon listen`. It hears jobs announced, keeps them in queue/, and does its
// share of each in serve-job.ts: a workspace/, an install/, then a manager. service/ lets systemd and others
// watch over it, and upgrade/ serves `gorgon gem`.
import { v4 as uuid } from 'uuid';
import { ignore, onAbort, repeat, within } from '../base/async/async.ts';
import type { Subscription } from '../broker/broker.ts';
import { decodeOrLog, oneAtATime, post } from '../broker/messaging.ts';
import { encode, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { JobStop, stopJob, type Checkout, type RunManager } from '../protocol/manager.ts';
import { toListener, type Announcement, type Reply } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import { TIMING } from '../protocol/timing.ts';
import { JobQueue, type QueuedJob } from './queue/job-queue.ts';
import { SlotAllocator } from './queue/slot-allocator.ts';
import { serveJob, type JobContext } from './serve-job.ts';

const FINAL_FLUSH_MS = 1000;

export interface ListenerOptions extends Pick<
  JobContext,
  'broker' | 'logger' | 'clusterId' | 'slots' | 'env' | 'logRoot'
> {
  name: string;
  maxJobs: number;
  /** The lowest of its workers' ids, if that is not 1. */
  firstWorkerId?: number;
  accepts: (announcement: Announcement) => boolean;
  /** Absent to work in the project's own folder. */
  workspaces?: JobContext['workspaces'];
  /** For a CI node. It must know each job that it accepts. */
  checkoutOf?: (job: string) => Checkout | undefined;
  /** Called as a job begins, before its source is synced. */
  onJobStart?: () => void;
  /** Called before the next job may begin. A prewarmed job that was withdrawn does not count. */
  onJobEnd?: () => void;
  runManager: RunManager;
}

/** Serves a cluster's jobs from a queue of its own. */
export class Listener {
  readonly id = uuid();
  readonly #options: ListenerOptions;
  readonly #queue = new JobQueue();
  readonly #allocator: SlotAllocator;
  readonly #running = new Map<QueuedJob, { done: Promise<void>; busy: number }>();
  readonly #closing = new AbortController();
  readonly #inbox: Promise<Subscription | void>;
  #holds = 0;
  #leaving = false;
  #jobsEnded = 0;

  constructor(options: ListenerOptions) {
    const { broker, clusterId, slots, firstWorkerId, logger } = options;
    const { signal } = this.#closing;
    this.#options = options;
    this.#allocator = new SlotAllocator(slots, () => this.#stopDrained(), firstWorkerId);
    const heard = [addresses.cluster(clusterId), addresses.direct(this.id)];
    // Subscribing fails only when the listener is stopped first.
    this.#inbox = broker.subscribe(heard, (envelope) => this.#hear(envelope), signal).catch(ignore);
    void this.#inbox.then(() => this.#send(addresses.originators(clusterId), { type: 'wake' }));
    const tellWaiting = oneAtATime(() => this.#tellWaiting());
    repeat(TIMING.status, signal, () => {
      for (const { id } of this.#queue.age(TIMING.status))
        logger.warn({ job: id }, 'the originator has fallen silent');
      tellWaiting();
    });
  }

  /** Resolves once it hears announcements, with false if it was stopped before. */
  get listening(): Promise<boolean> {
    return this.#inbox.then(Boolean);
  }

  get load(): { busy: number; running: number; waiting: number; ended: number } {
    const busy = [...this.#running.values()].reduce((sum, job) => sum + job.busy, 0);
    return {
      busy,
      running: this.#running.size,
      waiting: this.#queue.all('waiting').length,
      ended: this.#jobsEnded,
    };
  }

  /** Runs `work` once the running jobs have ended. Other jobs wait meanwhile. */
  async between<T>(work: () => Promise<T>): Promise<T> {
    this.#holds++;
    try {
      await this.#idle();
      return await work();
    } finally {
      this.#holds--;
      this.#startNext();
    }
  }

  /** Finishes the running files, gives back the rest, and stops listening. */
  async drain(): Promise<void> {
    this.#leaving = true;
    const waiting = this.#queue.all('waiting');
    for (const entry of waiting) this.#queue.retire(entry);
    const told = Promise.all(waiting.map(({ id }) => this.#reply(id, { type: 'left', listener: this.id })));
    this.#allocator.recall();
    this.#stopDrained();
    await Promise.all([this.#idle(), within(FINAL_FLUSH_MS, told)]);
    this.#closing.abort();
    await (await this.#inbox)?.close();
  }

  /** Like `drain`, but it ends the running files too. */
  stop(): Promise<void> {
    for (const { stop } of this.#running.keys()) stop.abort(new JobStop(true));
    return this.drain();
  }

  #hear(envelope: Envelope): void {
    const { logger, accepts, name, slots, firstWorkerId } = this.#options;
    const message = decodeOrLog(toListener, envelope, logger);
    if (message?.type === 'end')
      for (const reply of this.#queue.ended(message)) void this.#reply(message.job, reply);
    if (message?.type === 'job' && !this.#leaving) this.#queue.defined(message);
    if (message?.type === 'announce' && accepts(message)) {
      const entry = this.#queue.announced(message);
      if (entry?.state === 'running') this.#allocator.rebalance();
      if (entry?.state === 'claimed' && !this.#leaving) {
        const { challenge } = entry;
        void this.#reply(entry.id, {
          type: 'claim',
          listener: this.id,
          challenge,
          name,
          slots: message.oneSlot ? 1 : slots,
          firstWorkerId,
          nodeVersion: process.versions.node,
        });
      }
    }
    this.#startNext();
  }

  #startNext(): void {
    const { broker, logger, clusterId, name, slots, env, logRoot, workspaces, maxJobs, runManager } =
      this.#options;
    const hasRoom = !this.#leaving && this.#holds === 0 && this.#running.size < Math.min(maxJobs, slots);
    const entry = hasRoom ? this.#queue.next() : undefined;
    if (!entry?.job) return;
    entry.state = 'running';
    logger.info({ job: entry.id, owner: entry.announcement.owner }, 'job started');
    const { signal } = entry.stop;
    const onBusy = (busy: number): void => void (running.busy = busy);
    const need = (): number => entry.announcement.filesLeft;
    const most = entry.announcement.oneSlot ? 1 : Infinity;
    const manage: JobContext['manage'] = (assignment) =>
      this.#allocator.withLease(entry.id, { need, most }, (lease) =>
        runManager(
          { ...assignment, firstWorkerId: this.#options.firstWorkerId },
          { env, signal, lease, onBusy },
        ),
      );
    const listener = { id: this.id, name: entry.listenerName ?? name };
    const checkout = this.#options.checkoutOf?.(entry.id);
    const release = onAbort(checkout?.signal, () => stopJob(entry.stop, true));
    const context = {
      broker,
      logger,
      clusterId,
      listener,
      slots,
      env,
      logRoot,
      workspaces,
      checkout,
      manage,
      signal,
    };
    this.#options.onJobStart?.();
    const done = serveJob(entry.job, context).then((closing) => {
      entry.closing = closing;
      release();
      logger.info({ job: entry.id }, entry.withdrawn ? 'job withdrawn' : 'job ended');
      this.#queue.retire(entry);
      this.#running.delete(entry);
      this.#jobsEnded++;
      if (!entry.withdrawn) this.#options.onJobEnd?.();
      this.#startNext();
    });
    const running = { done, busy: 0 };
    this.#running.set(entry, running);
    this.#startNext();
  }

  #stopDrained(): void {
    if (!this.#leaving) return;
    for (const { id, stop } of this.#running.keys())
      if (this.#allocator.heldBy(id) === 0) stop.abort(new JobStop(false));
  }

  async #idle(): Promise<void> {
    await Promise.all([...this.#running.values()].map(({ done }) => done));
  }

  #tellWaiting(): Promise<unknown> {
    const ahead = [...this.#running.keys()];
    const told = this.#queue.all('waiting').map((entry) => {
      const [first, ...more] = ahead.map(({ announcement }) => announcement.owner);
      const detail =
        first === undefined
          ? 'busy with gorgon gem'
          : `behind ${first}${more.length > 0 ? ` and ${more.length} more` : ''}`;
      ahead.push(entry);
      return this.#reply(entry.id, { type: 'preparing', listener: this.id, phase: 'queued', detail });
    });
    return Promise.all(told);
  }

  #reply(job: string, message: Reply): Promise<void> {
    return this.#send(addresses.replies(job), message);
  }

  #send(to: Address, message: Reply | { type: 'wake' }): Promise<void> {
    return post(this.#options.broker, to, encode(message), this.#closing.signal);
  }
}
