// What becomes of a file when one of its attempts ends, with a result or without.
import type { Attempt } from '../../protocol/events.ts';
import type { FileResult } from '../../protocol/results.ts';
import { joinResults, partsAddUp, partsOf, resultsOfParts } from './parts.ts';
import {
  endRun,
  move,
  plannedIndex,
  report,
  warnOnce,
  type EndedAttempt,
  type FileEntry,
  type Ledger,
  type ListenerEntry,
} from './state.ts';
import { settle } from './verdict.ts';

/** After this many crashes a file runs alone, so that one more is surely its own doing. */
export const CRASHES_TO_ISOLATE = 2;
/** Only something that keeps losing the job's messages drops a file this often. */
const MOST_DROPS = 25;

/** Gives the file its verdict, or sends it out again for a retry. */
export function endAttempt(
  ledger: Ledger,
  file: FileEntry,
  listener: ListenerEntry | undefined,
  attempt: EndedAttempt,
): void {
  const { result } = attempt;
  file.history.push(attempt);
  if (file.part) return end(ledger, file, result);
  if (result.noRetry === 'wrote-snapshot' && mayRetry(ledger, file, { status: result.status })) {
    warnOnce(
      ledger,
      `${file.name.path} is not retried: it wrote a snapshot, which a retry would pass against.`,
    );
  }
  if (!mayRetry(ledger, file, result)) return settle(ledger, file, result);

  const delayMs = ledger.rules.retryDelayMs * 2 ** file.failures.length;
  file.failures.push(result);
  report(ledger, { type: 'retrying', file: file.index, attempt });
  sendAgain(ledger, file, listener, delayMs);
}

export function mayRetry(
  ledger: Ledger,
  file: FileEntry,
  result: Pick<FileResult, 'status' | 'noRetry'>,
): boolean {
  const hasRetries = file.failures.length < ledger.rules.retries && !ledger.ending;
  return hasRetries && result.status !== 'passed' && !result.noRetry;
}

/** The open attempt will give no result. With `crash`, the file may be what caused that. */
export function drop(ledger: Ledger, file: FileEntry, crash?: string): void {
  const { place } = file;
  if (ledger.ending) return move(ledger, file, { at: 'waiting' });
  if (++file.drops > MOST_DROPS) {
    const reason = `${file.name.path} was sent out ${MOST_DROPS} times and no result came back.\nCheck the broker's log, and that nothing else reads Gorgon's queues.`;
    endRun(ledger, { why: 'error', reason, kind: 'other' });
  }
  if (file.unconfirmed) {
    // That was a recheck, and the first result still stands.
    file.unconfirmed.suspect.lost++;
    report(ledger, { type: 'paused', file: plannedIndex(file) });
    return move(ledger, file, { at: 'unconfirmed' });
  }
  if (place.at === 'running') {
    const attempt = {
      listener: place.listener.name,
      worker: place.worker,
      startedMs: place.startedMs,
      part: file.part?.label,
    };
    file.history.push(attempt);
    if (crash !== undefined && ++file.crashCount > CRASHES_TO_ISOLATE) {
      const error = `What ran this file went down ${file.crashCount} times, the last time with no other file running.\n${crash}`;
      const durationMs = ledger.atMs - place.startedMs;
      return end(ledger, file, { status: 'crashed', durationMs, tests: [], errors: [error], output: '' });
    }
    report(ledger, { type: 'retrying', file: plannedIndex(file), attempt });
  }
  sendAgain(ledger, file, 'listener' in place ? place.listener : undefined);
}

/** A file runs whole only after all of its parts, since running beside one may be what makes it fail. */
function end(ledger: Ledger, file: FileEntry, result: FileResult): void {
  if (!file.part) return settle(ledger, file, result);
  move(ledger, file, { at: 'ended', result });
  const { whole } = file.part;
  const results = resultsOfParts(whole);
  if (file.part.range.inOrder) {
    report(ledger, { type: 'paused', file: whole.index });
    if (results) endPieces(ledger, whole, results);
  } else if (results && partsAddUp(whole, results)) settle(ledger, whole, joinResults(results));
  else if (results) runWhole(ledger, whole, results);
}

/** Pieces that one worker ran in turn are one attempt, as under the framework's own command. */
function endPieces(ledger: Ledger, whole: FileEntry, results: FileResult[]): void {
  const parts = partsOf(whole);
  const pieces = parts.flatMap(({ history }) => history);
  const [first] = pieces;
  const result = joinResults(results);
  if (!first) return runWhole(ledger, whole, results);
  const attempt = { ...first, result, pieces: pieces.map(withoutDetails) };
  const stayed = pieces.every(
    (each) => each.result && each.listener === first.listener && each.worker === first.worker,
  );
  if (result.status === 'passed' ? partsAddUp(whole, results) : stayed || ledger.exact)
    return endAttempt(ledger, whole, parts[0]?.ranOn?.listener, attempt);
  whole.history.push(attempt);
  runWhole(ledger, whole, results);
}

function withoutDetails({ result, ...piece }: Attempt): Attempt {
  return { ...piece, result: result && { ...result, tests: [], errors: [], output: '' } };
}

function runWhole(ledger: Ledger, whole: FileEntry, results: FileResult[]): void {
  // A part with no test in it may have failed just for that.
  const isEmpty = ({ tests, split }: FileResult, index: number): boolean =>
    tests.length === 0 &&
    (partsOf(whole)[index]?.part?.range.from ?? 0) >= (split?.outline?.count ?? Infinity);
  const failed = results.some((result, index) => result.status !== 'passed' && !isEmpty(result, index));
  // Joined, since tests that share a name are told apart by their turn in the file.
  whole.partFailure = failed ? joinResults(results) : undefined;
  sendAgain(ledger, whole);
}

export function sendAgain(ledger: Ledger, file: FileEntry, avoid?: ListenerEntry, delayMs = 0): void {
  move(ledger, file, { at: 'waiting' });
  ledger.again.push({ file, avoid, notBeforeMs: ledger.nowMs + delayMs });
}
