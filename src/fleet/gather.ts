import { deferred, TIMED_OUT, within } from '../base/async/async.ts';
import type { Broker } from '../broker/broker.ts';
import { COMMAND_MS, withDeadline } from '../broker/deadlines.ts';
import type { Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';

/** Once enough have answered, a gap this long means that no more will. */
const QUIET_MS = 250;

interface Question<Answer> {
  to: Address;
  envelope: Envelope;
  answersAt: Address;
  /** `key` tells who answered. An answer that is `interim` is followed by another, which replaces it. */
  read: (envelope: Envelope) => { key: string; answer: Answer; interim?: boolean } | undefined;
  expected: number;
  /** The wait for the next answer, while fewer than `expected` have come or one is interim. */
  waitMs: number;
}

/** Asks a question that any number may answer. */
export async function gather<Answer>(broker: Broker, question: Question<Answer>): Promise<Answer[]> {
  const { to, envelope, answersAt, read, expected, waitMs } = question;
  const answers = new Map<string, Answer>();
  const unfinished = new Set<string>();
  let heard = deferred();
  const take = (received: Envelope): void => {
    const given = read(received);
    if (!given || (answers.has(given.key) && (given.interim || !unfinished.delete(given.key)))) return;
    if (given.interim) unfinished.add(given.key);
    answers.set(given.key, given.answer);
    heard.resolve();
  };
  const asking = broker
    .subscribe([answersAt], take)
    .then((inbox) => broker.publish(to, envelope).then(() => inbox));
  const inbox = await withDeadline(broker, COMMAND_MS, asking);
  const isShort = (): boolean => answers.size < expected || unfinished.size > 0;
  while ((await within(isShort() ? waitMs : QUIET_MS, heard.promise)) !== TIMED_OUT) heard = deferred();
  await inbox.close();
  return [...answers.values()];
}
