import { setMaxListeners } from 'node:events';
import { repeat, within } from '../base/async/async.ts';
import { LIMITS } from '../base/limits.ts';
import type { Logger } from '../base/log/logger.ts';
import { clip } from '../base/text/text.ts';
import type { Broker } from '../broker/broker.ts';
import { oneAtATime, post } from '../broker/messaging.ts';
import { encode } from '../protocol/codec.ts';
import type { Note } from '../protocol/events.ts';
import type { Job } from '../protocol/job.ts';
import type { Reply, ReplyOf } from '../protocol/messages.ts';
import { TIMING } from '../protocol/timing.ts';

/** How long a message that the job waits for may wait for a broker that is away. */
const FINAL_FLUSH_MS = 5000;

/** What a listener tells the originator about a job while no manager is running it. */
export class Progress {
  readonly #job: Job;
  readonly #listener: string;
  readonly #broker: Broker;
  readonly #logger: Logger;
  readonly #over = new AbortController();
  /** Sent again each second, so that the originator does not take this listener for lost. */
  #heartbeat: Reply | undefined;

  constructor(job: Job, listenerId: string, broker: Broker, logger: Logger) {
    this.#job = job;
    this.#listener = listenerId;
    this.#broker = broker;
    this.#logger = logger;
    setMaxListeners(0, this.#over.signal);
    const beat = oneAtATime(async () => this.#heartbeat && this.#send(this.#heartbeat));
    repeat(TIMING.status, this.#over.signal, beat);
  }

  report(phase: ReplyOf<'preparing'>['phase'], detail?: string): void {
    this.#logger.info({ job: this.#job.id, detail }, phase);
    this.#heartbeat = { type: 'preparing', listener: this.#listener, phase, detail };
    void this.#send(this.#heartbeat);
  }

  readonly warn = (message: string): void =>
    void this.#send({
      type: 'notice',
      listener: this.#listener,
      message: clip(message, LIMITS.failureChars),
    });

  /** For the summary. */
  readonly note = ({ what, advice = '' }: Note): void =>
    void this.#send({ type: 'notice', listener: this.#listener, message: advice, differs: what });

  /** From here on, the manager sends a heartbeat of its own. */
  managerStarts(): void {
    this.report('starting');
    this.#heartbeat = undefined;
  }

  async managerDied(reason: string): Promise<void> {
    await within(FINAL_FLUSH_MS, this.#send({ type: 'restarting', listener: this.#listener, reason }));
  }

  async end(closing: Reply[]): Promise<void> {
    this.#heartbeat = undefined;
    await within(FINAL_FLUSH_MS, Promise.all(closing.map((reply) => this.#send(reply))));
    this.#over.abort();
  }

  #send(reply: Reply): Promise<void> {
    return post(this.#broker, this.#job.replies, encode(reply), this.#over.signal);
  }
}
