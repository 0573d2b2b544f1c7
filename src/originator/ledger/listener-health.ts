// A listener with a broken set-up fails each file at once, and so would drain the queue with false
// failures. Until a listener has run a test, a failure of its with no test in it is held in doubt.
import { clip, lastLines } from '../../base/text/text.ts';
import type { Attempt } from '../../protocol/events.ts';
import type { FileResult } from '../../protocol/results.ts';
import { conclude, sendAgain } from './attempts.ts';
import { assign, canRun, leastBusy } from './dispatch.ts';
import { expel } from './listeners.ts';
import { isPresent, move, type FileEntry, type Ledger, type Listener } from './state.ts';

/** Fewer may well be the files' own fault, and a second opinion could then hide a flaky load error. */
const DOUBTS_FOR_SECOND_OPINION = 3;

export function weigh(
  ledger: Ledger,
  file: FileEntry,
  listener: Listener,
  attempt: Attempt & { result: FileResult },
): void {
  const { status, tests } = attempt.result;
  const blank = tests.length === 0 && (status === 'failed' || status === 'crashed');
  if (file.doubt) {
    if (status !== 'passed' && tests.length === 0) return trust(ledger, file.doubt.listener);
    convict(ledger, file.doubt.listener, file.doubt.attempt.result, file);
  }
  if (blank && !listener.proven) {
    file.doubt = { listener, attempt };
    listener.doubts.push(file);
    return move(ledger, file, { at: 'doubted' });
  }
  conclude(ledger, file, listener, attempt);
  trust(ledger, listener);
}

/** Asks for a second opinion where one is due, and lets the failures stand where none can be had. */
export function resolveDoubts(ledger: Ledger): void {
  if (ledger.counts.doubted === 0) return;
  const listeners = [...ledger.listeners.values()];
  const judges = listeners.filter(
    (other) => isPresent(other) && other.phase !== 'queued' && other.doubts.length === 0,
  );
  for (const listener of listeners) {
    const [first] = listener.doubts;
    if (first?.place.at !== 'doubted') continue;
    const enough = listener.doubts.length >= DOUBTS_FOR_SECOND_OPINION;
    const moreToCome = isPresent(listener) && (listener.files.size > 0 || ledger.counts.queue > 0);
    const ready = judges.filter(canRun);
    const judge = leastBusy(ready.filter(({ proven }) => proven)) ?? leastBusy(ready);
    if (enough && judge) assign(ledger, first, judge);
    else if (judges.length === 0 || (!enough && !moreToCome)) letStand(ledger, listener);
  }
}

function trust(ledger: Ledger, listener: Listener): void {
  listener.proven = true;
  letStand(ledger, listener);
}

function letStand(ledger: Ledger, listener: Listener): void {
  for (const file of listener.doubts.splice(0)) {
    const { doubt } = file;
    file.doubt = undefined;
    if (doubt) conclude(ledger, file, listener, doubt.attempt);
  }
}

function convict(ledger: Ledger, listener: Listener, sample: FileResult, witness: FileEntry): void {
  for (const file of listener.doubts.splice(0)) {
    file.doubt = undefined;
    if (file !== witness) sendAgain(ledger, file, listener);
  }
  const error = clip([...sample.errors, lastLines(sample.output, 10)].join('\n').trim(), 2000);
  expel(
    ledger,
    listener,
    `It could not load any file, and ${witness.name.path} loads elsewhere:\n${error}`,
    'other',
  );
  ledger.out.push({ type: 'dismiss', listener: listener.id });
}
