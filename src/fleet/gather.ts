import { deferred, TIMED_OUT, within } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';

/** Once enough have answered, a gap this long means that no more will. */
const QUIET_MS = 250;
const BROKER_MS = 10_000;

/**
 * Asks a question that any number may answer, each known by a key. It waits `waitMs` for an answer
 * while fewer than `expected` have come.
 */
export async function gather<Answer>(
  { expected, waitMs }: { expected: number; waitMs: number },
  ask: (take: (key: string, answer: Answer) => void) => Promise<void>,
): Promise<Answer[]> {
  const answers = new Map<string, Answer>();
  let heard = deferred();
  await withBrokerDeadline(
    ask((key, answer) => {
      if (answers.has(key)) return;
      answers.set(key, answer);
      heard.resolve();
    }),
  );
  while ((await within(answers.size < expected ? waitMs : QUIET_MS, heard.promise)) !== TIMED_OUT)
    heard = deferred();
  return [...answers.values()];
}

/** A command does not wait for a broker as a job does. */
export async function withBrokerDeadline(sending: Promise<unknown>): Promise<void> {
  if ((await within(BROKER_MS, sending)) !== TIMED_OUT) return;
  throw new GorgonError(`The broker did not take the message in ${BROKER_MS / 1000} s.`, {
    hint: "It may be short of memory or disk, or the user may lack permissions: see RabbitMQ's log.",
  });
}
