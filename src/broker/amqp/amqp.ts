import type { Channel, ConsumeMessage } from 'amqplib';
import { v4 as uuid } from 'uuid';
import type { Envelope } from '../../protocol/codec.ts';
import type { Connection } from '../../protocol/connection.ts';
import { queues } from '../../protocol/names.ts';
import { deferred, ignore, unlessAborted } from '../../waiting/waiting.ts';
import type { Broker, Subscription } from '../broker.ts';
import { Link } from './link.ts';
import { Outbox, VERSION_HEADER } from './outbox.ts';
import { openSession } from './session.ts';

/** A vhost's default type may be quorum, which can't be exclusive and writes every message to disk. */
const CLASSIC = { 'x-queue-type': 'classic' };

/** Throws a GorgonError when the first try to connect fails. */
export async function connectBroker(connection: Connection, signal: AbortSignal): Promise<Broker> {
  return brokerOn(new Link(connection, await openSession(connection, signal)));
}

/** Waits for a broker that is not there yet. */
export function patientBroker(connection: Connection): Broker {
  return brokerOn(new Link(connection, undefined));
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
    consume: (queue, { consumers, prefetch }, take) =>
      keepConsuming(link, async (channel, consume) => {
        await channel.prefetch(prefetch);
        const deliver = (message: ConsumeMessage): void =>
          take({
            ...envelopeOf(message),
            redelivered: message.fields.redelivered,
            ack: () => ack(channel, message),
          });
        for (let count = 0; count < consumers; count++) await consume(queue, { noAck: false }, deliver);
      }),
    purge: (queue, signal) =>
      link.onChannel((channel) => channel.purgeQueue(queue).catch(unlessMissing), signal),
    remove: (queue, signal) => link.onChannel((channel) => channel.deleteQueue(queue), signal),
    watch: (onChange) => link.watch(onChange),
    close: () => link.close(),
  };
}

type Consume = (
  queue: string,
  options: { noAck: boolean },
  deliver: (message: ConsumeMessage) => void,
) => Promise<unknown>;

/** Sets the consumers up afresh whenever their channel closes or the broker cancels one of them. */
function keepConsuming(
  link: Link,
  setUp: (channel: Channel, consume: Consume) => Promise<void>,
): Subscription {
  const closing = new AbortController();
  const kept = link.onChannel(async (channel) => {
    const broken = deferred();
    channel.on('close', () => broken.reject(new Error('the channel closed')));
    await setUp(channel, (queue, options, deliver) => {
      const receive = (message: ConsumeMessage | null): void => {
        if (!message) broken.reject(new Error('the consumer was cancelled'));
        else if (!closing.signal.aborted) deliver(message);
      };
      return channel.consume(queue, receive, options);
    });
    await broken.promise;
  }, closing.signal);
  const ended = kept.catch(ignore);
  return {
    close: () => {
      closing.abort();
      return ended;
    },
  };
}

function envelopeOf({ content, properties }: ConsumeMessage): Envelope {
  const version: unknown = properties.headers?.[VERSION_HEADER];
  return {
    body: content,
    contentType: String(properties.contentType),
    version: typeof version === 'number' ? version : NaN,
  };
}

function ack(channel: Channel, message: ConsumeMessage): void {
  try {
    channel.ack(message);
  } catch {
    // The channel has closed, so the broker has taken the message back.
  }
}

function unlessMissing(error: unknown): void {
  if (!String(error).includes('NOT_FOUND')) throw error;
}
