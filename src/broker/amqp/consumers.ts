// Consumers that start again after a lost connection, a closed channel or a removed queue.
import type { Channel, ConsumeMessage, Message } from 'amqplib';
import { v4 as uuid } from 'uuid';
import { deferred, ignore, unlessAborted } from '../../base/async/async.ts';
import type { Envelope } from '../../protocol/codec.ts';
import type { Address } from '../../protocol/job.ts';
import { queues as queueNames } from '../../protocol/names.ts';
import { TIMING } from '../../protocol/timing.ts';
import type { Consumers, Delivery, Subscription } from '../broker.ts';
import { VERSION_HEADER } from './outbox.ts';
import { CLASSIC, type Queues } from './queues.ts';
import type { Reconnector } from './reconnector.ts';
import type { Session } from './session.ts';

/** Consumes from a queue of this connection's own, which is bound to the addresses. */
export async function openInbox(
  reconnector: Reconnector,
  to: Address[],
  onMessage: (envelope: Envelope) => void,
  signal: AbortSignal | undefined,
): Promise<Subscription> {
  const listening = deferred();
  // A new name on each connection: the broker may still hold the last queue for one that has died.
  const names = new WeakMap<Session, string>();
  const subscription = keepConsuming(reconnector, async ({ channel, session, consume, admitted }) => {
    const queue = names.get(session) ?? queueNames.inbox(uuid());
    names.set(session, queue);
    const declared = channel.assertQueue(queue, {
      exclusive: true,
      autoDelete: true,
      durable: false,
      // For a queue that is refused its consumer, and so is never auto-deleted.
      expires: TIMING.queueExpiry,
      arguments: CLASSIC,
    });
    await Promise.all([
      declared,
      ...to.map(({ exchange, key }) => channel.bindQueue(queue, exchange, key)),
      consume(queue, { noAck: true }, (message) => onMessage(envelopeOf(message))),
    ]);
    admitted();
    listening.resolve();
  });
  await unlessAborted(unlessAborted(listening.promise, reconnector.closed), signal).catch(
    async (error: unknown) => {
      await subscription.close();
      throw error;
    },
  );
  return subscription;
}

export function startConsumers(
  reconnector: Reconnector,
  queues: Queues,
  queue: string,
  options: { consumers: number; prefetch: number },
  onDelivery: (delivery: Delivery) => void,
): Consumers {
  let wanted = options.consumers;
  let resized = deferred();
  let tries = 0;
  const { close } = keepConsuming(reconnector, async ({ channel, consume, admitted, signal }) => {
    // The last try may have ended because the queue, or its node, is gone.
    if (tries++ > 0) await queues.restore(queue, signal);
    const { name, replaced } = queues.locate(queue);
    const deliver = (message: ConsumeMessage): void =>
      onDelivery({
        redelivered: message.fields.redelivered,
        ack: () => ack(channel, message),
        ...envelopeOf(message),
      });
    const keepCount = async (): Promise<never> => {
      const limited = channel.prefetch(options.prefetch);
      const consumerTags: string[] = [];
      const add = async (): Promise<number> =>
        consumerTags.push((await consume(name, { noAck: false }, deliver)).consumerTag);
      for (;;) {
        const { promise } = resized;
        await Promise.all([
          limited,
          ...consumerTags.splice(wanted).map((surplus) => channel.cancel(surplus)),
          ...Array.from({ length: wanted - consumerTags.length }, add),
        ]);
        admitted();
        await promise;
      }
    };
    await unlessAborted(keepCount(), replaced);
  });
  const resize = (consumers: number): void => {
    if (consumers === wanted) return;
    wanted = consumers;
    resized.resolve();
    resized = deferred();
  };
  return { close, resize };
}

/** One try at consuming, on one channel. */
interface ConsumerContext {
  channel: Channel;
  session: Session;
  consume: (
    queue: string,
    options: { noAck: boolean },
    deliver: (message: ConsumeMessage) => void,
  ) => Promise<{ consumerTag: string }>;
  /** To be called once the broker has let the consumers in. */
  admitted: () => void;
  /** Aborts when the subscription is closed. */
  signal: AbortSignal;
}

/** Sets the consumers up afresh whenever their channel closes or the broker cancels one of them. */
function keepConsuming(
  reconnector: Reconnector,
  setUp: (context: ConsumerContext) => Promise<void>,
): Subscription {
  const closing = new AbortController();
  const { signal } = closing;
  const running = reconnector.onChannel(async (channel, { session, admitted }) => {
    const broken = deferred();
    channel.on('close', () => broken.reject(new Error('the channel closed')));
    const consume: ConsumerContext['consume'] = (queue, options, deliver) => {
      const receive = (message: ConsumeMessage | null): void => {
        if (!message) broken.reject(new Error('the consumer was cancelled'));
        else if (!signal.aborted) deliver(message);
      };
      return channel.consume(queue, receive, options);
    };
    await Promise.all([setUp({ channel, session, consume, admitted, signal }), broken.promise]);
  }, signal);
  // `onChannel` retries every failure, and rejects only once this subscription or the broker is closed.
  const ended = running.catch(ignore);
  return {
    close: () => {
      closing.abort();
      return ended;
    },
  };
}

export function envelopeOf({ content, properties }: Message): Envelope {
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
