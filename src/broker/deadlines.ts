// A Broker's calls wait through outages and refusals. These helpers are for callers that must not.
import { deferred, onAbort, TIMED_OUT, unlessAborted, within } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { Envelope } from '../protocol/codec.ts';
import type { ConnectionState } from '../protocol/connection.ts';
import type { Address } from '../protocol/job.ts';
import type { Broker, Subscription } from './broker.ts';

/** A refusal gets this long to pass, because a limit may be reached only while another job ends. */
export const REFUSAL_MS = 3000;
/** A command does not wait for a broker as a job does. */
export const COMMAND_MS = 7000;

/** Calls back with the reason, once for each refusal that lasts. */
export function onRefusal(
  broker: Broker,
  signal: AbortSignal,
  action: (reason: string) => void,
  lastsMs = REFUSAL_MS,
): void {
  let timer: NodeJS.Timeout | undefined;
  let reason = '';
  const follow = (connection: ConnectionState): void => {
    if (connection.state === 'refused') {
      ({ reason } = connection);
      timer ??= setTimeout(() => action(reason), lastsMs);
    } else {
      clearTimeout(timer);
      timer = undefined;
    }
  };
  follow(broker.state());
  const unwatch = broker.watch(follow);
  onAbort(signal, () => {
    unwatch();
    clearTimeout(timer);
  });
}

/** The work's value, or an error in the broker's words if a refusal lasts. The work itself is not stopped. */
export function unlessRefused<T>(broker: Broker, work: Promise<T>, lastsMs?: number): Promise<T> {
  const outcome = deferred<T>();
  const over = new AbortController();
  onRefusal(broker, over.signal, (reason) => outcome.reject(new GorgonError(reason)), lastsMs);
  work.then(outcome.resolve, outcome.reject);
  return outcome.promise.finally(() => over.abort());
}

/** Like `unlessRefused`, and it also fails if the call takes longer than `ms`. */
export async function withDeadline<T>(broker: Broker, ms: number, call: Promise<T>): Promise<T> {
  const value = await unlessRefused(broker, within(ms, call));
  if (value !== TIMED_OUT) return value;
  throw new GorgonError(`The broker has not answered for ${ms / 1000} s${problemOf(broker)}.`, {
    hint: "Check the network, and see RabbitMQ's log.",
  });
}

/** Subscribes for a job that cannot begin without it. It waits through an outage, but not a refusal. */
export async function subscribeOrFail(
  broker: Broker,
  to: Address[],
  onMessage: (envelope: Envelope) => void,
  signal: AbortSignal,
): Promise<Subscription> {
  const giveUp = new AbortController();
  const subscribing = broker.subscribe(to, onMessage, giveUp.signal);
  try {
    return await withDeadline(broker, broker.outageMs, unlessAborted(subscribing, signal));
  } catch (error) {
    giveUp.abort(error);
    throw error;
  }
}

/** What is wrong with the connection now, in brackets for the end of a sentence. Empty if it is up. */
export function problemOf(broker: Broker): string {
  const connection = broker.state();
  if (connection.state === 'up') return '';
  const [reason] = connection.reason.split('\n');
  return ` (${connection.state === 'blocked' ? 'it blocks publishers: ' : ''}${reason})`;
}
