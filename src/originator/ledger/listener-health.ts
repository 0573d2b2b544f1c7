// A listener that lacks a database or a library fails files quickly, and so takes most of them. A failure
// therefore stays unconfirmed while its listener may still prove to be sick. When failures gather on one, two
// of its files are rechecked (trial.ts). Each must pass elsewhere, and then fail on the suspect in the same
// way, again and again. Only then is the listener taken out, and its files run elsewhere. Whatever else
// happens, and whenever there is no way to find out, the failure stands.
import { plural } from '../../base/text/text.ts';
import { endAttempt, mayRetry, sendAgain } from './attempts.ts';
import { canRun } from './dispatch.ts';
import { describeFailure, kindOf } from './failure-kind.ts';
import { evict } from './listeners.ts';
import { confirm, forget } from './rechecks.ts';
import {
  isPresent,
  move,
  plannedIndex,
  report,
  type EndedAttempt,
  type FileEntry,
  type Ledger,
  type ListenerEntry,
  type Suspect,
  type Unconfirmed,
} from './state.ts';
import { isBelieved, isProvenSick } from './trial.ts';
import { finalVerdict } from './verdict.ts';

/** A listener that has failed this many files is a suspect. One failure is most likely the file's own. */
const GATHERED = 2;
/** A suite that is loaded whole repeats a load error without trying again, so only more files are evidence. */
const LOAD_ERRORS = 3;
/** Rechecks that are lost this often may be what takes listeners down. */
const MOST_LOST = 6;
/** How long a first failure may hold up a retry or --fail-fast, in case more follow. */
const PATIENCE_MS = 5000;
/** How long a recheck waits for a listener that is still getting ready. */
const READY_MS = 120_000;

/** Takes the result of an attempt that was still open. */
export function takeResult(
  ledger: Ledger,
  file: FileEntry,
  listener: ListenerEntry,
  attempt: EndedAttempt,
): void {
  if (attempt.result.status === 'passed') listener.passed++;
  else listener.failed.add(file.part?.whole ?? file);
  if (!file.unconfirmed) return takeFirstResult(ledger, file, listener, attempt);
  file.unconfirmed.rechecks.push({ listener, attempt });
  move(ledger, file, { at: 'unconfirmed' });
  report(ledger, { type: 'paused', file: plannedIndex(file) });
}

function takeFirstResult(
  ledger: Ledger,
  file: FileEntry,
  listener: ListenerEntry,
  attempt: EndedAttempt,
): void {
  const { result } = attempt;
  const { local, repeats, stages } = ledger.rules;
  // Repeats and stages are run to see each failure, wherever it comes from.
  if (result.status === 'passed' || local || repeats || stages || ledger.ending || isBelieved(listener))
    return endAttempt(ledger, file, listener, attempt);
  const suspect = ledger.suspects.get(listener) ?? {
    listener,
    failures: new Set(),
    sinceMs: ledger.nowMs,
    lost: 0,
  };
  ledger.suspects.set(listener, suspect);
  file.unconfirmed = { suspect, file, attempt, kind: kindOf(result, file.name.path), rechecks: [] };
  file.ranOn ??= { listener, worker: attempt.worker };
  suspect.failures.add(file.unconfirmed);
  move(ledger, file, { at: 'unconfirmed' });
  // The user sees a failure at once, unless a recheck is about to settle it.
  const isShown = !file.part && !mayRetry(ledger, file, result);
  if (isShown && !(isUnderCheck(ledger, suspect) && othersOf(ledger, listener).some(canRun)))
    report(ledger, { type: 'unconfirmed', file: file.index, verdict: finalVerdict(file) });
  else report(ledger, { type: 'paused', file: plannedIndex(file) });
}

/** Sends out the rechecks that are due, and confirms or sets aside the failures that need no more. */
export function checkListenerHealth(ledger: Ledger): void {
  for (const suspect of ledger.suspects.values()) {
    if (!ledger.ending && !isWorthKeeping(ledger, suspect))
      for (const failure of suspect.failures) confirm(ledger, failure);
    if (suspect.failures.size === 0) ledger.suspects.delete(suspect.listener);
  }
}

/** Does what is due for the suspect. False if the failures that it still has are to stand. */
function isWorthKeeping(ledger: Ledger, suspect: Suspect): boolean {
  const { rules, counts, nowMs } = ledger;
  const { listener, failures } = suspect;
  const [first] = failures;
  if (!first || !isPresent(listener) || isBelieved(listener) || suspect.lost >= MOST_LOST) return false;
  const getsMore = listener.files.size + counts.waiting + counts.queue > 0;
  const jobGoesOn = getsMore || counts.held + counts.running > 0;
  const isChecked = isUnderCheck(ledger, suspect);
  const holdsUp = rules.failFast || first.file.part || mayRetry(ledger, first.file, first.attempt.result);
  if (!isChecked && !holdsUp)
    return jobGoesOn || [...ledger.suspects.values()].some((other) => isUnderCheck(ledger, other));

  const others = othersOf(ledger, listener);
  if (others.length === 0) {
    // Another listener may yet answer the announcement, or join while there is work.
    const looksSick = (isChecked || rules.failFast) && listener.failed.size > listener.passed;
    if (looksSick && nowMs < rules.answerWaitMs) return true;
    return jobGoesOn && !rules.failFast && rules.retries === 0 && counts.split === 0;
  }
  const isPatient = getsMore && nowMs - suspect.sinceMs < PATIENCE_MS;
  // With --fail-fast, a recheck that fails ends the wait sooner.
  if (!isChecked && !(rules.failFast && isPatient)) return isPatient;
  if (!suspect.proof && hasFewLoadErrors(ledger, suspect)) return holdsUp ? isPatient : jobGoesOn;
  if (isProvenSick(ledger, suspect, others)) evictSick(ledger, suspect);
  const mayWait = (getsMore && !holdsUp) || nowMs - (suspect.waitingSinceMs ?? nowMs) < READY_MS;
  return mayWait && !isBelieved(listener);
}

/** A single failure is enough if it points to the machine, or is like those that gathered on another listener. */
function isUnderCheck(ledger: Ledger, { listener, failures }: Suspect): boolean {
  const [first] = failures;
  if (!first) return false;
  if (listener.failed.size >= GATHERED || first.kind.pointsToMachine || first.rechecks.length > 0)
    return true;
  const { key } = first.kind;
  const hasAlike = ({ listener: other, failures: [its] }: Suspect): boolean =>
    other.failed.size >= GATHERED && its?.kind.key === key;
  return ledger.evictions.some(({ keys }) => keys.has(key)) || [...ledger.suspects.values()].some(hasAlike);
}

/** The listeners that could recheck a file, now or once they are ready. One that serves another job cannot. */
function othersOf(ledger: Ledger, suspect: ListenerEntry): ListenerEntry[] {
  return [...ledger.listeners.values()].filter(
    (other) => other !== suspect && isPresent(other) && !(other.phase === 'queued' && other.detail),
  );
}

function hasFewLoadErrors({ rules }: Ledger, { failures }: Suspect): boolean {
  if (!rules.loadOrders?.size || failures.size >= LOAD_ERRORS) return false;
  return [...failures].some(
    ({ attempt, kind }) => attempt.result.noRetry === 'load-error' && !kind.lacksLibrary,
  );
}

function evictSick(ledger: Ledger, suspect: Suspect): void {
  const { listener, proof } = suspect;
  const failures = [...suspect.failures];
  const typical = commonest(failures);
  if (!proof || !typical) return;
  const why = `It failed ${plural(failures.length, 'file')}. Those that were checked keep failing there, and pass on ${proof.passedOn}`;
  ledger.evictions.push({ name: listener.name, why, typical: typical.kind.line, keys: proof.keys });
  for (const failure of failures) {
    const { file, rechecks } = failure;
    forget(failure);
    // Its first run elsewhere is the one that counts, so that a flaky file gets no extra try.
    const elsewhere = rechecks.find((each) => each.listener !== listener && !each.listener.failure);
    if (elsewhere) takeFirstResult(ledger, file, elsewhere.listener, elsewhere.attempt);
    else if (!('listener' in file.place) || file.place.listener === listener)
      sendAgain(ledger, file, listener);
  }
  for (const [message, from] of ledger.problems) {
    if (!isOfPassedFile(ledger, listener, message) && from.delete(listener) && from.size === 0)
      ledger.problems.delete(message);
  }
  const reason = `${why}, so its failures do not count. A typical one, in ${typical.file.name.path}:\n${describeFailure(typical.attempt.result)}`;
  evict(ledger, listener, reason, 'other');
  listener.isTearingDown = listener.passed > 0;
  ledger.out.push({ type: 'dismiss', listener: listener.id });
}

/**
 * Of a sick listener's problems, only those count that name a file which it passed, as a late error does. A
 * teardown that fails anywhere fails on the other listeners too.
 */
export function isOfPassedFile({ files }: Ledger, listener: ListenerEntry, problem: string): boolean {
  return files.some(
    ({ place, name }) =>
      place.at === 'settled' &&
      place.verdict.tests.length > 0 &&
      place.verdict.attempts.some((attempt) => attempt.listener === listener.name) &&
      problem.includes(name.path),
  );
}

function commonest(failures: Unconfirmed[]): Unconfirmed | undefined {
  const counts = new Map<string, number>();
  for (const { kind } of failures) counts.set(kind.key, (counts.get(kind.key) ?? 0) + 1);
  const countOf = ({ kind }: Unconfirmed): number => counts.get(kind.key) ?? 0;
  return failures.toSorted((a, b) => countOf(b) - countOf(a))[0];
}
