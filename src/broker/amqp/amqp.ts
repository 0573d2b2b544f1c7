// The Broker for RabbitMQ. session.ts opens one connection, and reconnector.ts opens another whenever it is
// lost. On top of those, outbox.ts resends unconfirmed messages, and consumers.ts restarts consumers.
import { v4 as uuid } from 'uuid';
import { deferred, unlessAborted } from '../../base/async/async.ts';
import type { Connection } from '../../protocol/connection.ts';
import { queues } from '../../protocol/names.ts';
import type { Broker } from '../broker.ts';
import { sealed } from '../sealed.ts';
import { envelopeOf, keepConsuming, startConsumers } from './consumers.ts';
import { Outbox } from './outbox.ts';
import { Reconnector } from './reconnector.ts';
import { openSession } from './session.ts';

/** A vhost's default type may be quorum, which can't be exclusive and writes every message to disk. */
const CLASSIC = { 'x-queue-type': 'classic' };

/** Throws a GorgonError when the first try to connect fails. */
export async function connectBroker(connection: Connection, signal: AbortSignal): Promise<Broker> {
  return sealed(
    brokerOn(new Reconnector(connection, await openSession(connection, signal))),
    connection.secret,
  );
}

/** Returns at once, and keeps trying to connect in the background. */
export function connectInBackground(connection: Connection): Broker {
  return sealed(brokerOn(new Reconnector(connection, undefined)), connection.secret);
}

function brokerOn(reconnector: Reconnector): Broker {
  const outbox = new Outbox(reconnector);
  return {
    publish: (to, envelope, signal) => outbox.publish(to, envelope, signal),
    async subscribe(to, onMessage, signal) {
      const listening = deferred();
      const subscription = keepConsuming(reconnector, async (channel, consume) => {
        // A new name each time: the broker may still hold the last queue for a connection that has died.
        const queue = queues.inbox(uuid());
        await channel.assertQueue(queue, {
          exclusive: true,
          autoDelete: true,
          durable: false,
          arguments: CLASSIC,
        });
        await Promise.all(to.map(({ exchange, key }) => channel.bindQueue(queue, exchange, key)));
        await consume(queue, { noAck: true }, (message) => onMessage(envelopeOf(message)));
        listening.resolve();
      });
      await unlessAborted(unlessAborted(listening.promise, reconnector.closed), signal).catch(
        async (error: unknown) => {
          await subscription.close();
          throw error;
        },
      );
      return subscription;
    },
    declare: ({ name, address, expiresMs }, signal) =>
      reconnector.onChannel(async (channel) => {
        await channel.assertQueue(name, { durable: true, expires: expiresMs, arguments: CLASSIC });
        await channel.bindQueue(name, address.exchange, address.key);
      }, signal),
    consume: (queue, options, onDelivery) => startConsumers(reconnector, queue.name, options, onDelivery),
    purge: (queue, signal) =>
      reconnector.onChannel((channel) => channel.purgeQueue(queue).catch(ignoreMissingQueue), signal),
    remove: (queue, signal) => reconnector.onChannel((channel) => channel.deleteQueue(queue), signal),
    watch: (onChange) => reconnector.watch(onChange),
    close: () => reconnector.close(),
  };
}

/** A queue that does not exist has nothing to purge. */
function ignoreMissingQueue(error: unknown): void {
  if (!String(error).includes('NOT_FOUND')) throw error;
}
