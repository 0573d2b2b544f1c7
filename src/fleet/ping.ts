import { v4 as uuid } from 'uuid';
import type { Broker } from '../broker/broker.ts';
import { GorgonError } from '../errors/gorgon-error.ts';
import { decode } from '../protocol/codec.ts';
import { addresses } from '../protocol/names.ts';
import { encodePing, PING_VERSION, pong, type Pong } from '../protocol/ping.ts';
import { deferred, TIMED_OUT, within } from '../waiting/waiting.ts';

/** How long to wait while fewer listeners than expected have answered. */
const PATIENCE_MS = 3000;
/** Once enough have answered, a gap this long means that no more will. */
const QUIET_MS = 250;
const BROKER_MS = 10_000;

/** The cluster's listeners, by name. */
export async function pingCluster(broker: Broker, clusterId: string, expected: number): Promise<Pong[]> {
  const asker = uuid();
  const answers = new Map<string, Pong>();
  let heard = deferred();
  const ask = async (): Promise<void> => {
    await broker.subscribe([addresses.pong(asker)], (envelope) => {
      const answer = decode(pong, envelope, PING_VERSION);
      if (!answer.ok || answers.has(answer.message.id)) return;
      answers.set(answer.message.id, answer.message);
      heard.resolve();
    });
    await broker.publish(addresses.ping(clusterId), encodePing({ type: 'ping', asker }));
  };
  if ((await within(BROKER_MS, ask())) === TIMED_OUT) {
    throw new GorgonError(`The broker did not take the ping in ${BROKER_MS / 1000} s.`, {
      hint: "It may be short of memory or disk, or the user may lack permissions: see RabbitMQ's log.",
    });
  }
  while ((await within(answers.size < expected ? PATIENCE_MS : QUIET_MS, heard.promise)) !== TIMED_OUT)
    heard = deferred();
  return [...answers.values()].toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}
