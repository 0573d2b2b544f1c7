// Each manager opens a connection of its own. After a change of password, or at a limit, the broker may turn
// it away while the listener's own connection stays up, and the listener then looks well and runs nothing.
import { v4 as uuid } from 'uuid';
import { ignore, repeat } from '../base/async/async.ts';
import { explain } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import { connectBroker } from '../broker/amqp/amqp.ts';
import type { Broker } from '../broker/broker.ts';
import { COMMAND_MS, REFUSAL_MS, unlessRefused, withDeadline } from '../broker/deadlines.ts';
import { post } from '../broker/messaging.ts';
import { encode } from '../protocol/codec.ts';
import { isCutOff, type Connection, type ConnectionState } from '../protocol/connection.ts';
import type { Assignment } from '../protocol/manager.ts';
import type { Reply } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import { TIMING } from '../protocol/timing.ts';

/** While there is a problem, it is checked again this often. */
const RECHECK_MS = 3000;
/** After an outage, a manager may take a whole backoff longer than its listener to come back. */
const UNREACHABLE_MS = 7000;
const GIVE_UP_MS = 25_000;

interface AccessOptions {
  connection: Connection;
  /** The listener's own. */
  broker: Broker;
  logger: Logger;
  /** Whether a job is running, whose manager may need the last connection that a limit allows. */
  isBusy: () => boolean;
  signal: AbortSignal;
}

interface FollowedManager {
  hasWorked: () => boolean;
  /** Takes this listener out of the job. */
  giveUp: (reason: string) => void;
}

/** Knows whether managers can use the broker: from a job's manager, or else by connecting as one would. */
export class ManagerAccess {
  readonly #options: AccessOptions;
  readonly #watchers: (() => void)[] = [];
  #problem: string | undefined;
  #checking: Promise<void> | undefined;
  #checkedMs = -Infinity;

  constructor(options: AccessOptions) {
    this.#options = options;
    // While the listener is cut off itself, that says it all.
    options.broker.watch((own) => isCutOff(own) && (this.#problem = undefined));
    repeat(RECHECK_MS, options.signal, () => this.#problem !== undefined && void this.check(0));
  }

  get problem(): string | undefined {
    return this.#problem;
  }

  watch(onChange: () => void): void {
    this.#watchers.push(onChange);
  }

  /** Brings `problem` up to date, unless the last check ended less than `freshMs` ago. Never throws. */
  async check(freshMs: number): Promise<void> {
    if (!this.#mayCheck() || performance.now() - this.#checkedMs < freshMs) return;
    const { connection, signal } = this.#options;
    this.#checking ??= tryAsManager(connection, signal).then((reason) => {
      [this.#checking, this.#checkedMs] = [undefined, performance.now()];
      if (this.#mayCheck()) this.#set(reason);
    });
    await this.#checking;
  }

  /** Call `changed` with each state of the manager's connection, and `beat` every `TIMING.status`. */
  follow(
    { job, listener }: Assignment,
    { hasWorked, giveUp }: FollowedManager,
  ): { changed: (connection: ConnectionState) => void; beat: () => void } {
    const { broker, signal } = this.#options;
    let theirs: ConnectionState = { state: 'up' };
    let [cutOffMs, told, gaveUp] = [0, '', false];
    const changed = (connection: ConnectionState): void => {
      theirs = connection;
      if (!gaveUp && !isCutOff(theirs)) this.#set(undefined);
    };
    const beat = (): void => {
      cutOffMs = isCutOff(theirs) && broker.state().state === 'up' ? cutOffMs + TIMING.status : 0;
      const refused = theirs.state === 'refused';
      if (gaveUp || theirs.state === 'up' || cutOffMs < (refused ? REFUSAL_MS : UNREACHABLE_MS)) return;
      const problem = problemFor(theirs.reason);
      this.#set(theirs.reason);
      // A manager that has begun files may hold results, so it is given time.
      gaveUp = cutOffMs >= GIVE_UP_MS || (refused && !hasWorked());
      if (gaveUp) return giveUp(problem);
      const notice: Reply = {
        type: 'notice',
        listener: listener.id,
        message: `${listener.name}: ${problem}`,
      };
      if (problem !== told) void post(broker, job.replies, encode(notice), signal);
      told = problem;
    };
    return { changed, beat };
  }

  #mayCheck(): boolean {
    const { broker, isBusy, signal } = this.#options;
    return broker.state().state === 'up' && !isBusy() && !signal.aborted;
  }

  #set(reason: string | undefined): void {
    const { logger } = this.#options;
    const was = this.#problem;
    this.#problem = reason && problemFor(reason);
    // The words may name a queue, which is a new one in each check.
    if ((was === undefined) === (reason === undefined)) return;
    if (reason === undefined) logger.info({}, 'managers can use the broker again');
    else logger.error({ reason }, 'managers cannot use the broker');
    for (const watcher of this.#watchers) watcher();
  }
}

function problemFor(reason: string): string {
  const restart = reason.includes('refused the login') ? ' A listener reads them only as it starts.' : '';
  return `Its managers cannot connect. ${reason}${restart}`;
}

/** Opens a connection, a channel and a queue. Resolves with the reason if that fails. */
async function tryAsManager(connection: Connection, signal: AbortSignal): Promise<string | undefined> {
  let broker: Broker | undefined;
  try {
    broker = await connectBroker(connection, signal);
    const subscribing = broker.subscribe([addresses.direct(uuid())], ignore);
    await withDeadline(broker, COMMAND_MS, unlessRefused(broker, subscribing, 0));
    return undefined;
  } catch (error) {
    return explain(error);
  } finally {
    await broker?.close();
  }
}
