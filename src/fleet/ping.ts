// The fleet is a cluster's listeners, seen from outside. This folder asks them questions: who is there (this
// file), which jobs run (jobs.ts), and to upgrade (gem.ts). doctor/ checks their answers.
import { v4 as uuid } from 'uuid';
import type { Broker } from '../broker/broker.ts';
import { decode } from '../protocol/codec.ts';
import { addresses } from '../protocol/names.ts';
import { encodePing, PING_VERSION, pong, secretMismatch, signProblem, type Pong } from '../protocol/ping.ts';
import { gather } from './gather.ts';

const WAIT_MS = 3000;

export interface PingResult {
  /** The listeners that share our secret, or like us have none, sorted by name. */
  listeners: Pong[];
  /** For each of the others, what is wrong and what to do. */
  secretMismatches: string[];
}

/** With `check`, each idle listener also tries whether its managers could connect. */
export async function pingCluster(
  broker: Broker,
  clusterId: string,
  expected: number,
  { check }: { check?: boolean } = {},
): Promise<PingResult> {
  const asker = uuid();
  const secretMismatches = new Set<string>();
  const answers = await gather<Pong>(broker, {
    to: addresses.ping(clusterId),
    envelope: encodePing({ type: 'ping', asker, check }),
    answersAt: addresses.pong(asker),
    read(envelope) {
      const decoded = decode(pong, envelope, PING_VERSION);
      if (!decoded.ok) return undefined;
      const answer = decoded.message;
      const mismatch = secretMismatch(asker, answer, broker.sign);
      if (mismatch) secretMismatches.add(mismatch);
      if (mismatch || answer.problemProof !== signProblem(asker, answer, broker.sign)) return undefined;
      return { key: answer.id, answer, interim: answer.checking };
    },
    expected,
    waitMs: WAIT_MS,
  });
  const listeners = answers.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  return { listeners, secretMismatches: [...secretMismatches].toSorted() };
}
