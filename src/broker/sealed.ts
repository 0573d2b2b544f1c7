import type { Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { EXCHANGES } from '../protocol/names.ts';
import type { Broker } from './broker.ts';
import { SEALED_TYPE, sealWith } from './seal.ts';

/** The senders whose last count a reader remembers. */
const SENDERS_KEPT = 2000;

/** Pings stay readable, since they are how a wrong secret is found. Their answers are vouched for. */
const isOpen = ({ exchange }: Address): boolean => exchange === EXCHANGES.ping;

/** The same broker behind a cluster secret, if there is one. What fails to open arrives marked `refused`. */
export function sealed(broker: Broker, secret: string | undefined): Broker {
  const seal = secret === undefined ? undefined : sealWith(secret);

  function reader(at: Address[]): (envelope: Envelope, redelivered?: boolean) => Envelope {
    const lastCounts = new Map<string, number>();
    const readable = at.every(isOpen);
    return (envelope, redelivered) => {
      const refuse = (refused: string): Envelope => ({ ...envelope, refused });
      const isSealed = envelope.contentType === SEALED_TYPE;
      if (!seal || readable) return isSealed ? refuse('it is sealed, and there is no secret here') : envelope;
      if (!isSealed) return refuse('it is not sealed: its sender has no secret');
      const opened = seal.open(at, envelope);
      if (!opened)
        return refuse('its seal is wrong: it was altered or misaddressed, or its sender has another secret');

      // One sender's messages keep their order, so an old count is a repeat. Only the broker's own
      // redeliveries are let through, and their readers run nothing for them.
      const { sender, count } = opened;
      const last = lastCounts.get(sender) ?? 0;
      if (count <= last) return redelivered ? opened.envelope : refuse('it has been seen before');
      lastCounts.delete(sender);
      lastCounts.set(sender, count);
      const [oldest] = lastCounts.keys();
      if (oldest !== undefined && lastCounts.size > SENDERS_KEPT) lastCounts.delete(oldest);
      return opened.envelope;
    };
  }

  return {
    ...broker,
    sign: seal?.sign,
    publish: (to, envelope, signal) =>
      broker.publish(to, seal && !isOpen(to) ? seal.close(to, envelope) : envelope, signal),
    subscribe(to, hear, signal) {
      const read = reader(to);
      return broker.subscribe(to, (envelope) => hear(read(envelope)), signal);
    },
    consume(queue, options, take) {
      const read = reader([queue.address]);
      return broker.consume(queue, options, (delivery) =>
        take({ ...delivery, ...read(delivery, delivery.redelivered) }),
      );
    },
  };
}
