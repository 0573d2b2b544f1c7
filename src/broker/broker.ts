// How Gorgon's processes exchange messages. This file is the interface, which has two implementations:
// amqp/ for RabbitMQ, and memory.ts for a run that has no `connection`. sealed.ts wraps a broker to encrypt
// its messages with the cluster secret, and messaging.ts and deadlines.ts have helpers for its callers.
// test/broker/contract.test.ts holds them all to the same behaviour.
import type { Envelope } from '../protocol/codec.ts';
import type { ConnectionState } from '../protocol/connection.ts';
import type { Address } from '../protocol/job.ts';

export interface Delivery extends Envelope {
  /** It was handed out before and never acknowledged. */
  redelivered: boolean;
  /** Does nothing once the connection that brought the delivery has gone. */
  ack: () => void;
}

export interface Subscription {
  /** Deliveries not yet acknowledged go back to their queue. Never throws. */
  close: () => Promise<void>;
}

export interface Consumers extends Subscription {
  /** Changes the number of consumers. Deliveries that they already hold can still be acknowledged. */
  resize: (consumers: number) => void;
}

export interface QueueSpec {
  name: string;
  address: Address;
  /** The broker removes the queue when nobody has used or declared it for this long. */
  expiresMs: number;
}

/** What outlasts a message: locks, and records that any process may read later. Its calls wait as a Broker's do. */
export interface BrokerStore {
  /** Gives nothing if another connection has the lock. It is freed with its connection, and taken again if it can be. */
  lock: (name: string, signal: AbortSignal) => Promise<Subscription | undefined>;
  /** Replaces the record, which survives a restart of the broker. Subscribers to its address get the pages too. */
  write: (record: QueueSpec, pages: Envelope[], signal: AbortSignal) => Promise<void>;
  /** A record shows itself to one reader at a time, so hold a lock. */
  read: (record: QueueSpec, signal: AbortSignal) => Promise<Envelope[]>;
}

/**
 * A connection that reconnects by itself. While it is down or refused, calls wait; they fail only when their
 * signal aborts or the broker is closed. So a message may arrive twice, and the broker may lose any.
 */
export interface Broker {
  /** Resolves once the broker has taken it. Messages from one Broker object keep their order. */
  publish: (to: Address, envelope: Envelope, signal?: AbortSignal) => Promise<void>;
  /** Receives what is sent to these addresses from now on, except while the connection is down. */
  subscribe: (
    to: Address[],
    onMessage: (envelope: Envelope) => void,
    signal?: AbortSignal,
  ) => Promise<Subscription>;
  /**
   * Makes a queue that outlives the connection, or restarts its expiry time. Resolves with the name by which
   * other processes find it, which changes when it is lost with its node. This Broker knows it by `queue.name`.
   */
  declare: (queue: QueueSpec, signal?: AbortSignal) => Promise<string>;
  /** Starts `consumers` consumers, each holding at most `prefetch` deliveries. Waits for a missing queue. */
  consume: (
    queue: Pick<QueueSpec, 'name' | 'address'>,
    options: { consumers: number; prefetch: number },
    onDelivery: (delivery: Delivery) => void,
  ) => Consumers;
  purge: (queue: string, signal?: AbortSignal) => Promise<void>;
  remove: (queue: string, signal?: AbortSignal) => Promise<void>;
  /**
   * Only with a cluster secret. Signs a text that is sent unencrypted, to prove that its writer knows the
   * secret.
   */
  sign?: (text: string) => string;
  /** Only RabbitMQ has one, since only processes that share a broker need it. */
  store?: BrokerStore;
  /** How long a job waits for it while it carries nothing. */
  outageMs: number;
  state: () => ConnectionState;
  /** Reports each change of the connection. Returns a function that stops the reports. */
  watch: (onChange: (change: ConnectionState) => void) => () => void;
  close: () => Promise<void>;
}
