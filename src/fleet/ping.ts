// The fleet is a cluster's listeners, seen from outside. This folder asks them questions: who is there (this
// file), which jobs run (jobs.ts), and to upgrade (gem.ts). doctor/ checks their answers.
import { v4 as uuid } from 'uuid';
import type { Broker } from '../broker/broker.ts';
import { decode } from '../protocol/codec.ts';
import { addresses } from '../protocol/names.ts';
import { encodePing, PING_VERSION, pong, secretMismatch, type Pong } from '../protocol/ping.ts';
import { gather } from './gather.ts';

const WAIT_MS = 3000;

export interface PingResult {
  /** The listeners that share our secret, or like us have none, sorted by name. */
  listeners: Pong[];
  /** For each of the others, what is wrong and what to do. */
  secretMismatches: string[];
}

export async function pingCluster(broker: Broker, clusterId: string, expected: number): Promise<PingResult> {
  const asker = uuid();
  const secretMismatches = new Set<string>();
  const answers = await gather<Pong>({ expected, waitMs: WAIT_MS }, async (take) => {
    await broker.subscribe([addresses.pong(asker)], (envelope) => {
      const answer = decode(pong, envelope, PING_VERSION);
      if (!answer.ok) return;
      const mismatch = secretMismatch(asker, answer.message, broker.sign);
      if (mismatch) secretMismatches.add(mismatch);
      else take(answer.message.id, answer.message);
    });
    await broker.publish(addresses.ping(clusterId), encodePing({ type: 'ping', asker }));
  });
  const listeners = answers.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  return { listeners, secretMismatches: [...secretMismatches].toSorted() };
}
