import { connectBroker } from '../broker/amqp/amqp.ts';
import { RefusedError } from '../broker/amqp/errors.ts';
import type { Broker } from '../broker/broker.ts';
import { missingPasswordAdvice } from '../config/missing-secret.ts';
import type { ConfigRequest } from '../config/settings.ts';
import type { Connection } from '../protocol/connection.ts';

/** Connects for a user's command. A login that is refused for want of the secret file says so. */
export async function connect(
  connection: Connection,
  request: ConfigRequest,
  signal: AbortSignal,
): Promise<Broker> {
  try {
    return await connectBroker(connection, signal);
  } catch (error) {
    // This is the password of a config that gives none.
    if (!(error instanceof RefusedError) || connection.password !== 'guest') throw error;
    if (!error.message.includes('refused the login')) throw error;
    throw new RefusedError(error.message, { hint: missingPasswordAdvice(request) ?? error.hint });
  }
}
