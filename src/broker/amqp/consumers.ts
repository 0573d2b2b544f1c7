// Consumers that start again after a lost connection, a closed channel or a removed queue.
import type { Channel, ConsumeMessage } from 'amqplib';
import { deferred, ignore } from '../../base/async/async.ts';
import type { Envelope } from '../../protocol/codec.ts';
import type { Consumers, Delivery, Subscription } from '../broker.ts';
import { VERSION_HEADER } from './outbox.ts';
import type { Reconnector } from './reconnector.ts';

export function startConsumers(
  reconnector: Reconnector,
  queue: string,
  options: { consumers: number; prefetch: number },
  onDelivery: (delivery: Delivery) => void,
): Consumers {
  let wanted = options.consumers;
  let resized = deferred();
  const { close } = keepConsuming(reconnector, async (channel, consume) => {
    await channel.prefetch(options.prefetch);
    const deliver = (message: ConsumeMessage): void =>
      onDelivery({
        redelivered: message.fields.redelivered,
        ack: () => ack(channel, message),
        ...envelopeOf(message),
      });
    for (const consumerTags: string[] = []; ;) {
      const [surplus] = consumerTags.splice(wanted, 1);
      if (surplus !== undefined) await channel.cancel(surplus);
      else if (consumerTags.length < wanted)
        consumerTags.push((await consume(queue, { noAck: false }, deliver)).consumerTag);
      else await resized.promise;
    }
  });
  const resize = (consumers: number): void => {
    if (consumers === wanted) return;
    wanted = consumers;
    resized.resolve();
    resized = deferred();
  };
  return { close, resize };
}

type Consume = (
  queue: string,
  options: { noAck: boolean },
  deliver: (message: ConsumeMessage) => void,
) => Promise<{ consumerTag: string }>;

/** Sets the consumers up afresh whenever their channel closes or the broker cancels one of them. */
export function keepConsuming(
  reconnector: Reconnector,
  setUp: (channel: Channel, consume: Consume) => Promise<void>,
): Subscription {
  const closing = new AbortController();
  const running = reconnector.onChannel(async (channel) => {
    const broken = deferred();
    channel.on('close', () => broken.reject(new Error('the channel closed')));
    const consuming = setUp(channel, (queue, options, deliver) => {
      const receive = (message: ConsumeMessage | null): void => {
        if (!message) broken.reject(new Error('the consumer was cancelled'));
        else if (!closing.signal.aborted) deliver(message);
      };
      return channel.consume(queue, receive, options);
    });
    await Promise.all([consuming, broken.promise]);
  }, closing.signal);
  // `onChannel` retries every failure, and rejects only once this subscription or the broker is closed.
  const ended = running.catch(ignore);
  return {
    close: () => {
      closing.abort();
      return ended;
    },
  };
}

export function envelopeOf({ content, properties }: ConsumeMessage): Envelope {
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
