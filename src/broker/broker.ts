import type { Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';

export interface Delivery extends Envelope {
  /** It was handed out before and never acknowledged. */
  redelivered: boolean;
  /** Does nothing once the link that brought the delivery has gone. */
  ack: () => void;
}

export interface Subscription {
  /** Deliveries not yet acknowledged go back to their queue. Never throws. */
  close: () => Promise<void>;
}

export interface Consumers extends Subscription {
  /** Changes their number. What they hold can still be acknowledged. */
  resize: (consumers: number) => void;
}

export interface QueueSpec {
  name: string;
  address: Address;
  /** The broker removes the queue when nobody has used or declared it for this long. */
  expiresMs: number;
}

export type LinkState = { state: 'up' } | { state: 'down' | 'blocked'; reason: string };

/**
 * A link that mends itself. While it is down, calls wait; they fail only when their signal aborts or
 * the broker is closed. So a message may arrive twice, and the broker may lose any that it holds.
 */
export interface Broker {
  /** Resolves once the broker has confirmed it. One link's messages keep their order. */
  publish: (to: Address, envelope: Envelope, signal?: AbortSignal) => Promise<void>;
  /** Hears what is sent to these addresses from now on, but not while the link is down. */
  subscribe: (
    to: Address[],
    hear: (envelope: Envelope) => void,
    signal?: AbortSignal,
  ) => Promise<Subscription>;
  /** Makes a queue that outlives the link, or renews its lease. */
  declare: (queue: QueueSpec, signal?: AbortSignal) => Promise<void>;
  /** Starts `consumers` consumers, each holding at most `prefetch` deliveries. Waits for a missing queue. */
  consume: (
    queue: Pick<QueueSpec, 'name' | 'address'>,
    options: { consumers: number; prefetch: number },
    take: (delivery: Delivery) => void,
  ) => Consumers;
  purge: (queue: string, signal?: AbortSignal) => Promise<void>;
  remove: (queue: string, signal?: AbortSignal) => Promise<void>;
  /** With a cluster secret: a proof, for a text that travels readable, that its writer knows the secret. */
  sign?: (text: string) => string;
  /** Returns the way to stop watching. */
  watch: (onChange: (link: LinkState) => void) => () => void;
  close: () => Promise<void>;
}
