import { ignore } from '../base/async/async.ts';
import type { Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import type { Broker } from './broker.ts';
import { MemoryQueue } from './memory-queue.ts';

const routeOf = ({ exchange, key }: Address): string => `${exchange} ${key}`;

/** The broker of an embedded run. Every role shares the one object, and its link is never down. */
export function memoryBroker(): Broker {
  const inboxes = new Set<{ routes: string[]; hear: (envelope: Envelope) => void }>();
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
        if (inbox.routes.includes(route)) setImmediate(() => inboxes.has(inbox) && inbox.hear(envelope));
      }
      for (const [name, bound] of routes) if (bound === route) queueNamed(name).push(envelope);
    },
    async subscribe(to, hear) {
      const inbox = { routes: to.map(routeOf), hear };
      inboxes.add(inbox);
      return { close: async () => void inboxes.delete(inbox) };
    },
    declare: async ({ name, address }) => void routes.set(name, routeOf(address)),
    consume: ({ name }, options, take) => queueNamed(name).consume(options, take),
    purge: async (name) => queues.get(name)?.purge(),
    async remove(name) {
      routes.delete(name);
      queues.get(name)?.purge();
    },
    watch: () => ignore,
    async close() {
      inboxes.clear();
      routes.clear();
    },
  };
}
