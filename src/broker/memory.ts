import { ignore } from '../base/async/async.ts';
import type { Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { TIMING } from '../protocol/timing.ts';
import type { Broker, Consumers, Delivery } from './broker.ts';

const routeOf = ({ exchange, key }: Address): string => `${exchange} ${key}`;

/** The broker of a run that has no `connection`. Every role shares the one object, which is never down. */
export function memoryBroker(): Broker {
  const inboxes = new Set<{ routes: string[]; onMessage: (envelope: Envelope) => void }>();
  const queues = new Map<string, MemoryQueue>();
  const routes = new Map<string, string>();
  const queueNamed = (name: string): MemoryQueue => {
    const queue = queues.get(name) ?? new MemoryQueue();
    queues.set(name, queue);
    return queue;
  };

  return {
    async publish(to, envelope, signal) {
      signal?.throwIfAborted();
      const route = routeOf(to);
      for (const inbox of inboxes) {
        if (inbox.routes.includes(route)) setImmediate(() => inboxes.has(inbox) && inbox.onMessage(envelope));
      }
      for (const [name, boundRoute] of routes) if (boundRoute === route) queueNamed(name).push(envelope);
    },
    async subscribe(to, onMessage) {
      const inbox = { routes: to.map(routeOf), onMessage };
      inboxes.add(inbox);
      return { close: async () => void inboxes.delete(inbox) };
    },
    async declare({ name, address }) {
      routes.set(name, routeOf(address));
      return name;
    },
    consume: ({ name }, options, onDelivery) => queueNamed(name).consume(options, onDelivery),
    purge: async (name) => queues.get(name)?.purge(),
    async remove(name) {
      routes.delete(name);
      queues.get(name)?.purge();
    },
    outageMs: TIMING.brokerSilence,
    state: () => ({ state: 'up' }),
    watch: () => ignore,
    async close() {
      inboxes.clear();
      routes.clear();
    },
  };
}

interface Item {
  envelope: Envelope;
  redelivered: boolean;
}

interface Consumer {
  capacity: number;
  unacknowledged: Set<Item>;
  onDelivery: (delivery: Delivery) => void;
}

/** A queue with RabbitMQ's rules for prefetch, acknowledgement and redelivery. */
class MemoryQueue {
  // Two stacks, because shift() on a long array costs its whole length.
  #incoming: Item[] = [];
  #outgoing: Item[] = [];
  readonly #consumers = new Set<Consumer>();
  #scheduled = false;

  push(envelope: Envelope): void {
    this.#incoming.push({ envelope, redelivered: false });
    this.#schedule();
  }

  purge(): void {
    this.#incoming = [];
    this.#outgoing = [];
  }

  consume(
    { consumers, prefetch }: { consumers: number; prefetch: number },
    onDelivery: Consumer['onDelivery'],
  ): Consumers {
    const consumer: Consumer = { capacity: consumers * prefetch, unacknowledged: new Set(), onDelivery };
    this.#consumers.add(consumer);
    this.#schedule();
    return {
      resize: (count) => {
        consumer.capacity = count * prefetch;
        this.#schedule();
      },
      close: async () => {
        this.#consumers.delete(consumer);
        for (const { envelope } of [...consumer.unacknowledged].toReversed())
          this.#outgoing.push({ envelope, redelivered: true });
        consumer.unacknowledged.clear();
        this.#schedule();
      },
    };
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      while ([...this.#consumers].filter((consumer) => this.#deliver(consumer)).length > 0);
    });
  }

  #deliver(consumer: Consumer): boolean {
    if (consumer.unacknowledged.size >= consumer.capacity || !this.#consumers.has(consumer)) return false;
    if (this.#outgoing.length === 0) this.#outgoing = this.#incoming.splice(0).toReversed();
    const item = this.#outgoing.pop();
    if (!item) return false;
    consumer.unacknowledged.add(item);
    const ack = (): void => {
      if (consumer.unacknowledged.delete(item)) this.#schedule();
    };
    consumer.onDelivery({ ...item.envelope, redelivered: item.redelivered, ack });
    return true;
  }
}
