// A listener with a broken set-up fails each file at once, and so would drain the queue with false
// failures. Until a listener has run a test, a failure of its with no test in it stays unconfirmed.
// After a few of those, another listener runs one of the files: if it loads there, the first is broken.
import { clip, lastLines } from '../../base/text/text.ts';
import type { Attempt } from '../../protocol/events.ts';
import type { FileResult } from '../../protocol/results.ts';
import { endAttempt, sendAgain } from './attempts.ts';
import { assign, canRun, leastBusy } from './dispatch.ts';
import { evict } from './listeners.ts';
import { isPresent, move, type FileEntry, type Ledger, type ListenerEntry } from './state.ts';

/** Fewer may well be the files' own fault, and a recheck could then hide a flaky load error. */
const FAILURES_TO_RECHECK = 3;

/** Takes the result of an attempt that was still open. */
export function takeResult(
  ledger: Ledger,
  file: FileEntry,
  listener: ListenerEntry,
  attempt: Attempt & { result: FileResult },
): void {
  const { status, tests } = attempt.result;
  const blank = tests.length === 0 && (status === 'failed' || status === 'crashed');
  if (file.unconfirmed) {
    if (status !== 'passed' && tests.length === 0) return markHealthy(ledger, file.unconfirmed.listener);
    markBroken(ledger, file.unconfirmed.listener, file.unconfirmed.attempt.result, file);
  }
  if (blank && !listener.healthy) {
    file.unconfirmed = { listener, attempt };
    listener.unconfirmed.push(file);
    return move(ledger, file, { at: 'unconfirmed' });
  }
  endAttempt(ledger, file, listener, attempt);
  markHealthy(ledger, listener);
}

/** Has another listener recheck a file where that is due, and confirms the failures where none can. */
export function checkListenerHealth(ledger: Ledger): void {
  if (ledger.counts.unconfirmed === 0) return;
  const listeners = [...ledger.listeners.values()];
  const others = listeners.filter(
    (other) => isPresent(other) && other.phase !== 'queued' && other.unconfirmed.length === 0,
  );
  for (const listener of listeners) {
    const [first] = listener.unconfirmed;
    if (first?.place.at !== 'unconfirmed') continue;
    const enough = listener.unconfirmed.length >= FAILURES_TO_RECHECK;
    const moreToCome = isPresent(listener) && (listener.files.size > 0 || ledger.counts.queue > 0);
    const ready = others.filter(canRun);
    const checker = leastBusy(ready.filter(({ healthy }) => healthy)) ?? leastBusy(ready);
    if (enough && checker) assign(ledger, first, checker);
    else if (others.length === 0 || (!enough && !moreToCome)) confirmFailures(ledger, listener);
  }
}

function markHealthy(ledger: Ledger, listener: ListenerEntry): void {
  listener.healthy = true;
  confirmFailures(ledger, listener);
}

function confirmFailures(ledger: Ledger, listener: ListenerEntry): void {
  for (const file of listener.unconfirmed.splice(0)) {
    const { unconfirmed } = file;
    file.unconfirmed = undefined;
    if (unconfirmed) endAttempt(ledger, file, listener, unconfirmed.attempt);
  }
}

function markBroken(
  ledger: Ledger,
  listener: ListenerEntry,
  sample: FileResult,
  recheckedFile: FileEntry,
): void {
  for (const file of listener.unconfirmed.splice(0)) {
    file.unconfirmed = undefined;
    if (file !== recheckedFile) sendAgain(ledger, file, listener);
  }
  const error = clip([...sample.errors, lastLines(sample.output, 10)].join('\n').trim(), 2000);
  evict(
    ledger,
    listener,
    `It could not load any file, and ${recheckedFile.name.path} loads elsewhere:\n${error}`,
    'other',
  );
  ledger.out.push({ type: 'dismiss', listener: listener.id });
}
