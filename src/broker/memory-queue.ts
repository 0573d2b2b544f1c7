import type { Envelope } from '../protocol/codec.ts';
import type { Consumers, Delivery } from './broker.ts';

interface Item {
  envelope: Envelope;
  redelivered: boolean;
}

interface Consumer {
  room: number;
  held: Set<Item>;
  take: (delivery: Delivery) => void;
}

/** A queue with RabbitMQ's rules for prefetch, acknowledgement and redelivery. */
export class MemoryQueue {
  // Two stacks, because shift() on a long array costs its whole length.
  #incoming: Item[] = [];
  #outgoing: Item[] = [];
  readonly #consumers = new Set<Consumer>();
  #due = false;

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
    take: Consumer['take'],
  ): Consumers {
    const consumer: Consumer = { room: consumers * prefetch, held: new Set(), take };
    this.#consumers.add(consumer);
    this.#schedule();
    return {
      resize: (count) => {
        consumer.room = count * prefetch;
        this.#schedule();
      },
      close: async () => {
        this.#consumers.delete(consumer);
        for (const { envelope } of [...consumer.held].toReversed())
          this.#outgoing.push({ envelope, redelivered: true });
        consumer.held.clear();
        this.#schedule();
      },
    };
  }

  #schedule(): void {
    if (this.#due) return;
    this.#due = true;
    setImmediate(() => {
      this.#due = false;
      while ([...this.#consumers].filter((consumer) => this.#deliver(consumer)).length > 0);
    });
  }

  #deliver(consumer: Consumer): boolean {
    if (consumer.held.size >= consumer.room || !this.#consumers.has(consumer)) return false;
    if (this.#outgoing.length === 0) this.#outgoing = this.#incoming.splice(0).toReversed();
    const item = this.#outgoing.pop();
    if (!item) return false;
    consumer.held.add(item);
    const ack = (): void => {
      if (consumer.held.delete(item)) this.#schedule();
    };
    consumer.take({ ...item.envelope, redelivered: item.redelivered, ack });
    return true;
  }
}
