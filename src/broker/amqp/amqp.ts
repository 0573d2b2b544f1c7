import { v4 as uuid } from 'uuid';
import { deferred, unlessAborted } from '../../base/async/async.ts';
import type { Connection } from '../../protocol/connection.ts';
import { queues } from '../../protocol/names.ts';
import type { Broker } from '../broker.ts';
import { sealed } from '../sealed.ts';
import { envelopeOf, keepConsuming, startConsumers } from './consumers.ts';
import { Link } from './link.ts';
import { Outbox } from './outbox.ts';
import { openSession } from './session.ts';

/** A vhost's default type may be quorum, which can't be exclusive and writes every message to disk. */
const CLASSIC = { 'x-queue-type': 'classic' };

/** Throws a GorgonError when the first try to connect fails. */
export async function connectBroker(connection: Connection, signal: AbortSignal): Promise<Broker> {
  return sealed(brokerOn(new Link(connection, await openSession(connection, signal))), connection.secret);
}

/** Waits for a broker that is not there yet. */
export function patientBroker(connection: Connection): Broker {
  return sealed(brokerOn(new Link(connection, undefined)), connection.secret);
}

function brokerOn(link: Link): Broker {
  const outbox = new Outbox(link);
  return {
    publish: (to, envelope, signal) => outbox.publish(to, envelope, signal),
    async subscribe(to, hear, signal) {
      const listening = deferred();
      const subscription = keepConsuming(link, async (channel, consume) => {
        // A new name each time: the broker may still hold the last queue for a connection that has died.
        const queue = queues.inbox(uuid());
        await channel.assertQueue(queue, {
          exclusive: true,
          autoDelete: true,
          durable: false,
          arguments: CLASSIC,
        });
        await Promise.all(to.map(({ exchange, key }) => channel.bindQueue(queue, exchange, key)));
        await consume(queue, { noAck: true }, (message) => hear(envelopeOf(message)));
        listening.resolve();
      });
      await unlessAborted(unlessAborted(listening.promise, link.closed), signal).catch(
        async (error: unknown) => {
          await subscription.close();
          throw error;
        },
      );
      return subscription;
    },
    declare: ({ name, address, expiresMs }, signal) =>
      link.onChannel(async (channel) => {
        await channel.assertQueue(name, { durable: true, expires: expiresMs, arguments: CLASSIC });
        await channel.bindQueue(name, address.exchange, address.key);
      }, signal),
    consume: (queue, options, take) => startConsumers(link, queue.name, options, take),
    purge: (queue, signal) =>
      link.onChannel((channel) => channel.purgeQueue(queue).catch(unlessMissing), signal),
    remove: (queue, signal) => link.onChannel((channel) => channel.deleteQueue(queue), signal),
    watch: (onChange) => link.watch(onChange),
    close: () => link.close(),
  };
}

function unlessMissing(error: unknown): void {
  if (!String(error).includes('NOT_FOUND')) throw error;
}
