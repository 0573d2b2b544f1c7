// Helpers for code that sends and receives through a Broker.
import type * as z from 'zod';
import { ignore } from '../base/async/async.ts';
import type { Logger } from '../base/log/logger.ts';
import { decode, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import type { Broker } from './broker.ts';

/** The message in an envelope; a bad one is logged and dropped. */
export function decodeOrLog<T>(
  schema: z.ZodType<T>,
  envelope: Envelope,
  logger: Logger,
  version?: number,
): T | undefined {
  const decoded = decode(schema, envelope, version);
  if (decoded.ok) return decoded.message;
  logger.warn({ reason: decoded.reason }, 'dropped a message');
  return undefined;
}

/** Publishes for a caller that has nothing to do should the message not get out. Never throws. */
export function post(broker: Broker, to: Address, envelope: Envelope, signal?: AbortSignal): Promise<void> {
  // Publishing fails only once the signal has aborted or the broker is closed, when the message is moot.
  return broker.publish(to, envelope, signal).catch(ignore);
}

/**
 * For a message that repeats: a call is skipped while the last is unconfirmed, so none pile up in an outage.
 */
export function oneAtATime(send: () => Promise<unknown>): () => void {
  let sending = false;
  return () => {
    if (sending) return;
    sending = true;
    // `send` only calls the broker, so it fails for the same reasons as `post`.
    void send()
      .catch(ignore)
      .finally(() => (sending = false));
  };
}

const PROBLEMS = {
  down: 'no broker; trying again',
  refused: 'the broker refuses; trying again',
  blocked: 'the broker blocks publishers',
};

export function logConnectionChanges(broker: Broker, logger: Logger): () => void {
  return broker.watch((change) => {
    if (change.state === 'up') logger.info({}, 'the broker is reachable');
    else logger.warn({ reason: change.reason }, PROBLEMS[change.state]);
  });
}
