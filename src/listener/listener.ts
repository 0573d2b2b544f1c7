import { v4 as uuid } from 'uuid';
import { ignore, repeat, within } from '../base/async/async.ts';
import type { Logger } from '../base/log/logger.ts';
import type { Broker, Subscription } from '../broker/broker.ts';
import { oneAtATime, read } from '../broker/messaging.ts';
import { encode, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { JobStop, type RunManager } from '../protocol/manager.ts';
import { toListener, type Announcement, type Reply } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import { TIMING } from '../protocol/timing.ts';
import { JobBoard, type Posting } from './queue/job-queue.ts';
import { SlotBank } from './queue/slot-allocator.ts';
import { runJob, type JobRunner } from './run-job.ts';

const FAREWELL_MS = 1000;

export interface Listening extends Omit<JobRunner, 'manage'> {
  broker: Broker;
  logger: Logger;
  maxJobs: number;
  accepts: (announcement: Announcement) => boolean;
  runManager: RunManager;
}

/** Serves a cluster's jobs from a queue of its own. */
export class Listener {
  readonly id = uuid();
  readonly #options: Listening;
  readonly #board = new JobBoard();
  readonly #bank: SlotBank;
  readonly #running = new Map<Posting, { done: Promise<void>; busy: number }>();
  readonly #closing = new AbortController();
  readonly #inbox: Promise<Subscription | void>;
  #holds = 0;
  #leaving = false;
  #jobsEnded = 0;

  constructor(options: Listening) {
    const { broker, clusterId, slots, logger } = options;
    const { signal } = this.#closing;
    this.#options = options;
    this.#bank = new SlotBank(slots, () => this.#stopDrained());
    const heard = [addresses.cluster(clusterId), addresses.direct(this.id)];
    this.#inbox = broker.subscribe(heard, (envelope) => this.#hear(envelope), signal).catch(ignore);
    void this.#inbox.then(() => this.#send(addresses.originators(clusterId), { type: 'wake' }));
    const tellWaiting = oneAtATime(() => this.#tellWaiting());
    repeat(TIMING.status, signal, () => {
      for (const { id } of this.#board.age(TIMING.status))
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
      waiting: this.#board.all('waiting').length,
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
    const waiting = this.#board.all('waiting');
    for (const posting of waiting) this.#board.retire(posting);
    const told = Promise.all(waiting.map(({ id }) => this.#reply(id, { type: 'left', listener: this.id })));
    this.#bank.recall();
    this.#stopDrained();
    await Promise.all([this.#idle(), within(FAREWELL_MS, told)]);
    this.#closing.abort();
    await (await this.#inbox)?.close();
  }

  /** The same, but the running files are ended too. */
  stop(): Promise<void> {
    for (const { stop } of this.#running.keys()) stop.abort(new JobStop(true));
    return this.drain();
  }

  #hear(envelope: Envelope): void {
    const { logger, accepts, name, slots } = this.#options;
    const message = read(toListener, envelope, logger);
    if (message?.type === 'end') this.#board.ended(message.job, message.hurry);
    if (message?.type === 'job' && !this.#leaving) this.#board.defined(message.job, message.challenge);
    if (message?.type === 'announce' && accepts(message)) {
      const posting = this.#board.announced(message);
      if (posting?.state === 'running') this.#bank.rebalance();
      if (posting?.state === 'claimed' && !this.#leaving) {
        const { challenge } = posting;
        void this.#reply(posting.id, {
          type: 'claim',
          listener: this.id,
          challenge,
          name,
          slots,
          nodeVersion: process.versions.node,
        });
      }
    }
    this.#startNext();
  }

  #startNext(): void {
    const { logger, maxJobs, slots, runManager } = this.#options;
    const hasRoom = !this.#leaving && this.#holds === 0 && this.#running.size < Math.min(maxJobs, slots);
    const posting = hasRoom ? this.#board.next() : undefined;
    if (!posting?.job) return;
    posting.state = 'running';
    logger.info({ job: posting.id, owner: posting.announcement.owner }, 'job started');
    const { signal } = posting.stop;
    const onBusy = (busy: number): void => void (running.busy = busy);
    const need = (): number => posting.announcement.filesLeft;
    const manage: JobRunner['manage'] = (assignment, env) =>
      this.#bank.lend(posting.id, need, (loan) => runManager(assignment, { env, signal, loan, onBusy }));
    const done = runJob(posting.job, { ...this.#options, id: this.id, signal, manage }).then(() => {
      logger.info({ job: posting.id }, 'job ended');
      this.#board.retire(posting);
      this.#running.delete(posting);
      this.#jobsEnded++;
      this.#startNext();
    });
    const running = { done, busy: 0 };
    this.#running.set(posting, running);
    this.#startNext();
  }

  #stopDrained(): void {
    if (!this.#leaving) return;
    for (const { id, stop } of this.#running.keys())
      if (this.#bank.heldBy(id) === 0) stop.abort(new JobStop(false));
  }

  async #idle(): Promise<void> {
    await Promise.all([...this.#running.values()].map(({ done }) => done));
  }

  #tellWaiting(): Promise<unknown> {
    const ahead = [...this.#running.keys()];
    const told = this.#board.all('waiting').map((posting) => {
      const [first, ...more] = ahead.map(({ announcement }) => announcement.owner);
      const detail =
        first === undefined
          ? 'busy with gorgon gem'
          : `behind ${first}${more.length > 0 ? ` and ${more.length} more` : ''}`;
      ahead.push(posting);
      return this.#reply(posting.id, { type: 'preparing', listener: this.id, phase: 'queued', detail });
    });
    return Promise.all(told);
  }

  #reply(job: string, message: Reply): Promise<void> {
    return this.#send(addresses.replies(job), message);
  }

  #send(to: Address, message: Reply | { type: 'wake' }): Promise<void> {
    return this.#options.broker.publish(to, encode(message), this.#closing.signal).catch(ignore);
  }
}
