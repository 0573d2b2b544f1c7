// A job's queues. Each lives on one node of a RabbitMQ cluster, and while that node is down it can be neither
// used, declared nor deleted. So it is then replaced by a new queue at the same address, named `<name>.2`.
import type { Channel } from 'amqplib';
import { aborted, ignore, pause } from '../../base/async/async.ts';
import { errorCode } from '../../base/errors/gorgon-error.ts';
import { queues } from '../../protocol/names.ts';
import type { QueueSpec } from '../broker.ts';
import type { Reconnector } from './reconnector.ts';
import type { Session } from './session.ts';

/** A vhost's default type may be quorum, which can't be exclusive and writes every message to disk. */
export const CLASSIC = { 'x-queue-type': 'classic' };

const NOT_FOUND = 404;
const STUCK_MS = 1000;

/** One of the broker's queues that serve under a name, one after another. */
interface Generation {
  number: number;
  name: string;
  /** It may exist, and so may be on a node that is lost. */
  mayExist: boolean;
  replaced: AbortController;
}

interface OwnQueue {
  spec: QueueSpec;
  current: Generation;
  removed: AbortController;
}

/** The queues that this process has declared. Callers go on using their first names. */
export class Queues {
  readonly #reconnector: Reconnector;
  readonly #own = new Map<string, OwnQueue>();

  constructor(reconnector: Reconnector) {
    this.#reconnector = reconnector;
  }

  /** The queue's name on the broker now, and a signal that aborts if it is replaced. */
  locate(name: string): { name: string; replaced?: AbortSignal } {
    const current = this.#own.get(name)?.current;
    return current ? { name: current.name, replaced: current.replaced.signal } : { name };
  }

  async declare(spec: QueueSpec, signal: AbortSignal | undefined): Promise<string> {
    const { name, address, expiresMs } = spec;
    const own = this.#own.get(name) ?? { spec, current: generation(name, 1), removed: new AbortController() };
    this.#own.set(name, own);
    await this.#reconnector.onChannel(async (channel, { session }) => {
      const { current } = own;
      if (own.removed.signal.aborted) return;
      const asserted = assertQueue(channel, session, current, expiresMs);
      const bound = channel.bindQueue(current.name, address.exchange, address.key);
      // Where the declaration fails too, its error is the one that counts.
      bound.catch(ignore);
      if (!(await asserted)) {
        if (own.current === current) this.#replace(own);
        throw new Error("the queue's node is down");
      }
      await bound;
    }, signal);
    return own.current.name;
  }

  /** Declares a queue of this process again. Does nothing for any other. */
  async restore(name: string, signal: AbortSignal): Promise<void> {
    const own = this.#own.get(name);
    if (own) await this.declare(own.spec, signal);
  }

  purge(name: string, signal: AbortSignal | undefined): Promise<void> {
    return this.#reconnector.onChannel((channel) => {
      const { name: actual, replaced } = this.locate(name);
      const purged = channel.purgeQueue(actual).catch((error: unknown) => {
        // A queue that does not exist has nothing to purge.
        if (errorCode(error) !== NOT_FOUND) throw error;
      });
      return replaced ? Promise.race([purged, aborted(replaced)]) : purged;
    }, signal);
  }

  remove(name: string, signal: AbortSignal | undefined): Promise<void> {
    const actual = this.locate(name).name;
    this.#own.get(name)?.removed.abort();
    this.#own.delete(name);
    return this.#delete(actual, signal);
  }

  #replace(own: OwnQueue): void {
    const old = own.current;
    own.current = generation(own.spec.name, old.number + 1);
    old.replaced.abort();
    // Back with its node, the old queue would get a copy of each message. If the job ends first, it expires.
    this.#delete(old.name, own.removed.signal).catch(ignore);
  }

  #delete(name: string, signal: AbortSignal | undefined): Promise<void> {
    return this.#reconnector.onChannel((channel) => channel.deleteQueue(name), signal);
  }
}

function generation(first: string, number: number): Generation {
  const name = number === 1 ? first : queues.replacement(first, number);
  return { number, name, mayExist: false, replaced: new AbortController() };
}

/** False if the queue's node is down. */
async function assertQueue(
  channel: Channel,
  session: Session,
  queue: Generation,
  expires: number,
): Promise<boolean> {
  const { name, mayExist } = queue;
  queue.mayExist = true;
  const answered = new AbortController();
  const asserted = channel.assertQueue(name, { durable: true, expires, arguments: CLASSIC }).then(
    () => true,
    (error: unknown) => (errorCode(error) === NOT_FOUND ? false : Promise.reject(error)),
  );
  // RabbitMQ 3 says NOT_FOUND at once, but 4 only after a minute, in which it answers on other channels.
  const isOvertaken = async (): Promise<boolean> => {
    await pause(STUCK_MS, answered.signal);
    if (!answered.signal.aborted) await session.roundTrip();
    await pause(2 * STUCK_MS, answered.signal);
    return false;
  };
  return (mayExist ? Promise.race([asserted, isOvertaken()]) : asserted).finally(() => answered.abort());
}
