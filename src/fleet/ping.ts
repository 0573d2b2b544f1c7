import { v4 as uuid } from 'uuid';
import type { Broker } from '../broker/broker.ts';
import { decode } from '../protocol/codec.ts';
import { addresses } from '../protocol/names.ts';
import { encodePing, PING_VERSION, pong, secretTrouble, type Pong } from '../protocol/ping.ts';
import { gather } from './gather.ts';

const PATIENCE_MS = 3000;

export interface RollCall {
  /** Those that share our secret, or like us have none. By name. */
  listeners: Pong[];
  /** For each of the others, what is wrong and what to do. */
  strangers: string[];
}

export async function pingCluster(broker: Broker, clusterId: string, expected: number): Promise<RollCall> {
  const asker = uuid();
  const strangers = new Set<string>();
  const answers = await gather<Pong>({ expected, patienceMs: PATIENCE_MS }, async (take) => {
    await broker.subscribe([addresses.pong(asker)], (envelope) => {
      const answer = decode(pong, envelope, PING_VERSION);
      if (!answer.ok) return;
      const trouble = secretTrouble(asker, answer.message, broker.sign);
      if (trouble) strangers.add(trouble);
      else take(answer.message.id, answer.message);
    });
    await broker.publish(addresses.ping(clusterId), encodePing({ type: 'ping', asker }));
  });
  const listeners = answers.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  return { listeners, strangers: [...strangers].toSorted() };
}
