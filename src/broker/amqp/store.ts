// A lock is an exclusive queue with a known name. A record is a durable queue whose messages are read and put back.
import { ignore, within } from '../../base/async/async.ts';
import { errorCode } from '../../base/errors/gorgon-error.ts';
import type { Envelope } from '../../protocol/codec.ts';
import type { BrokerStore } from '../broker.ts';
import { envelopeOf } from './consumers.ts';
import type { Outbox } from './outbox.ts';
import { CLASSIC, type Queues } from './queues.ts';
import type { Reconnector } from './reconnector.ts';

const [NOT_FOUND, RESOURCE_LOCKED] = [404, 405];
const UNLOCK_MS = 2000;

const unless = (code: number) => (error: unknown) =>
  errorCode(error) === code ? undefined : Promise.reject(error);

export function storeOn(reconnector: Reconnector, queues: Queues, outbox: Outbox): BrokerStore {
  const held = new Set<string>();

  async function take(name: string, signal?: AbortSignal): Promise<boolean> {
    let isOurs = false;
    await reconnector.onChannel(async (channel) => {
      const declared = channel.assertQueue(name, { exclusive: true, durable: false, arguments: CLASSIC });
      isOurs = (await declared.catch(unless(RESOURCE_LOCKED))) !== undefined;
    }, signal);
    return isOurs;
  }

  async function unlock(name: string): Promise<void> {
    held.delete(name);
    const giveUp = new AbortController();
    const deleted = reconnector.onChannel(
      (channel) => channel.deleteQueue(name).catch(unless(RESOURCE_LOCKED)),
      giveUp.signal,
    );
    // If this fails, the lock goes with the connection.
    await within(UNLOCK_MS, deleted.catch(ignore));
    giveUp.abort();
  }

  reconnector.onSession(() => {
    for (const name of held) {
      // This fails only once the broker is closed.
      take(name).catch(ignore);
    }
  });

  return {
    async lock(name, signal) {
      if (!(await take(name, signal))) return undefined;
      held.add(name);
      return { close: () => unlock(name) };
    },

    async write(record, pages, signal) {
      await queues.declare(record, signal);
      await queues.purge(record.name, signal);
      await Promise.all(pages.map((page) => outbox.publish(record.address, page, signal, true)));
    },

    async read({ name }, signal) {
      let pages: Envelope[] = [];
      await reconnector.onChannel(async (channel) => {
        pages = [];
        for (let page; (page = await channel.get(name).catch(unless(NOT_FOUND)));)
          pages.push(envelopeOf(page));
        if (pages.length === 0) return;
        channel.nackAll(true);
        // Once this is answered, the next reader finds the pages back in place.
        await channel.checkQueue(name);
      }, signal);
      return pages;
    },
  };
}
