// One unconfirmed failure: what its rechecks have shown, and how it is confirmed or set aside.
import type { FileResult } from '../../protocol/results.ts';
import { endAttempt } from './attempts.ts';
import { canRun } from './dispatch.ts';
import { kindOf } from './failure-kind.ts';
import type { Ledger, ListenerEntry, Recheck, Unconfirmed } from './state.ts';

/** A second listener that fails a file may be as sick as the first. A third settles it. */
const MOST_CHECKERS = 2;

export type Finding =
  /** The suspect is not to blame, or that cannot be found out. */
  | { is: 'real' | 'chance' }
  /** It has not passed elsewhere yet, and one of these is to try it. */
  | { is: 'open'; checkers: ListenerEntry[] }
  /** It passed elsewhere, and has since failed on the suspect in the same way `repeats` times. */
  | { is: 'suspicious'; repeats: number; passedOn: ListenerEntry };

/**
 * A file passes elsewhere only once: a second run could fail on what the first left in a database.
 * `others` are the listeners that could recheck it.
 */
export function findingOf(failure: Unconfirmed, others: ListenerEntry[]): Finding {
  const { suspect, file, attempt, kind, rechecks } = failure;
  const { listener } = suspect;
  const pass = rechecks.find(
    (each) => each.listener !== listener && mends(each.attempt.result, attempt.result),
  );
  if (!pass) {
    // Once it has failed on a listener that seems well, one that is not ready is not worth the wait.
    const isLikelyReal = rechecks.some((each) => each.listener.passed > each.listener.failed.size);
    const checkers = others.filter(
      (other) => !rechecks.some((each) => each.listener === other) && (!isLikelyReal || canRun(other)),
    );
    return rechecks.length < MOST_CHECKERS && checkers.length > 0 ? { is: 'open', checkers } : { is: 'real' };
  }
  const again = resultsOn(listener, failure);
  if (again.some(({ status }) => status === 'passed')) return { is: 'chance' };
  if (again.some((result) => kindOf(result, file.name.path).key !== kind.key)) return { is: 'real' };
  return { is: 'suspicious', repeats: again.length, passedOn: pass.listener };
}

export function resultsOn(listener: ListenerEntry, { rechecks }: Unconfirmed): FileResult[] {
  return rechecks.filter((each) => each.listener === listener).map(({ attempt }) => attempt.result);
}

/** A pass shows nothing if it skipped what failed, as a test may do where it finds no database. */
function mends(result: FileResult, failure: FileResult): boolean {
  const passes = ({ tests }: FileResult): number =>
    tests.filter(({ status }) => status === 'passed' || status === 'flaky').length;
  const failed = new Set(failure.tests.filter(({ status }) => status === 'failed').map(({ name }) => name));
  const skipsOne = result.tests.some(({ name, status }) => status === 'skipped' && failed.has(name));
  const least = Math.max(1, passes(failure) + Math.min(1, failed.size));
  return result.status === 'passed' && !skipsOne && passes(result) >= least;
}

/** Near 1 for a listener that fails everything, near 0 for one that passes everything. */
export function failureRate({ passed, failed }: ListenerEntry): number {
  return (failed.size + 1) / (passed + failed.size + 2);
}

export function forget(failure: Unconfirmed): void {
  failure.suspect.failures.delete(failure);
  failure.file.unconfirmed = undefined;
}

/** Lets the failure count. Its rechecks serve as its retries, as far as it has any, and are otherwise dropped. */
export function confirm(ledger: Ledger, failure: Unconfirmed): void {
  const { suspect, file, attempt, rechecks } = failure;
  forget(failure);
  const own = { listener: suspect.listener, attempt };
  // Where listeners fail it in different ways, the healthiest is likeliest to show the real fault.
  const [first = own] = [own, ...unlikeFailures(failure)].toSorted(
    (a, b) => failureRate(a.listener) - failureRate(b.listener),
  );
  endAttempt(ledger, file, first.listener, first.attempt);
  // A retry that was to wait has not waited.
  if (ledger.rules.retryDelayMs > 0) return;
  for (const next of [own, ...rechecks].filter((each) => each !== first)) {
    if (file.place.at === 'waiting') endAttempt(ledger, file, next.listener, next.attempt);
  }
}

/** The rechecks that failed in another way. */
export function unlikeFailures({ file, kind, rechecks }: Unconfirmed): Recheck[] {
  return rechecks.filter(
    ({ attempt: { result } }) =>
      result.status !== 'passed' && kindOf(result, file.name.path).key !== kind.key,
  );
}
