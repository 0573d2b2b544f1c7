// What all reports work out from verdicts: totals, labels and the texts of failures. The HTML page's script
// imports this file too, so it must not use Node's modules.
import { sanitize } from '../base/text/sanitize.ts';
import { grouped, plural } from '../base/text/text.ts';
import type {
  Attempt,
  FailureRate,
  FileName,
  FileStatus,
  Note,
  RunSummary,
  Verdict,
} from '../protocol/events.ts';
import type { TestResult } from '../protocol/results.ts';

export interface Totals {
  /** `passed` includes `cached`. */
  files: Record<FileStatus | 'cached', number>;
  tests: Record<TestResult['status'], number>;
}

export function totalsOf(verdicts: Verdict[]): Totals {
  const files = { passed: 0, failed: 0, flaky: 0, crashed: 0, timed_out: 0, not_run: 0 };
  const tests = { passed: 0, failed: 0, flaky: 0, skipped: 0 };
  for (const verdict of verdicts) {
    files[verdict.status]++;
    for (const test of verdict.tests) tests[test.status]++;
  }
  const cached = verdicts.filter((verdict) => verdict.cached).length;
  return { files: { ...files, cached }, tests };
}

export function isFailure(status: FileStatus): boolean {
  return status === 'failed' || status === 'crashed' || status === 'timed_out';
}

/** Empty for a file that was not skipped. */
export const whySkipped = ({ cached, earlier }: Verdict): string =>
  cached ? 'cached' : earlier ? 'earlier attempt' : '';

/** `timed out` for `timed_out`. */
export const statusText = (status: string): string => status.replace('_', ' ');

/** Tells apart the runs of files that are under way. */
export const runKey = ({ file, repeat }: { file: number; repeat?: number }): string => `${file} ${repeat}`;

/** Such as `failed 3 of 200 runs (1.5%)`. */
export function rateText({ failed, runs }: { failed: number; runs: number }): string {
  return `failed ${grouped(failed)} of ${plural(runs, 'run')} (${Number(((100 * failed) / runs).toPrecision(3))}%)`;
}

/** Such as `3 times, on box1:`. */
export function timesText({ count, listeners }: FailureRate['failures'][number]): string {
  const where = listeners.join() === 'local' ? '' : `, on ${listeners.join(', ')}`;
  return `${count === 1 ? 'Once' : `${grouped(count)} times`}${where}:`;
}

export function labelOf({ path, suite, project }: FileName): string {
  const scope = [suite, project].filter(Boolean).join(' ');
  return scope ? `${path} [${scope}]` : path;
}

const NOTE_TITLES = {
  native: 'Not distributed',
  left_out: 'Not run',
  cached: 'Replayed from a cache',
  not_cached: 'Not recorded in the cache',
  audit: 'Cache audit',
  not_synced: 'Not synced to the listeners',
  differs: 'Not what the project asks for',
  evicted: 'Listener taken out',
  ci: 'CI',
};

export function noteText({ kind, what, advice }: Note): string {
  return `${NOTE_TITLES[kind]}: ${what}.${advice ? ` ${advice}` : ''}`;
}

export function headline(message: string): string {
  return sanitize(message).trim().split('\n', 1).join('').slice(0, 300);
}

const FALLBACK_ERRORS: Partial<Record<FileStatus, string>> = {
  failed: 'The file failed.',
  crashed: 'The file crashed.',
  timed_out: 'The file timed out.',
  not_run: 'The run ended before this file had a verdict.',
};

/**
 * A file's failures outside its tests. Never empty when its tests alone would make it look better than it is.
 */
export function fileErrors({ status, errors, tests }: Verdict): string[] {
  const explained =
    errors.length > 0 || (status === 'failed' && tests.some((test) => test.status === 'failed'));
  const fallback = FALLBACK_ERRORS[status];
  return explained || !fallback ? errors : [fallback];
}

/**
 * A run's failures outside its files. Never empty when its files alone would make it look better than it is.
 */
export function runErrors({ status, error, problems, verdicts, failedOnFlaky }: RunSummary): string[] {
  if (status === 'cancelled') return ['The run was cancelled.', ...problems];
  if (status === 'error') return [`The run was stopped by an error: ${error}`, ...problems];
  if (failedOnFlaky) return ['A file was flaky, which --fail-on-flaky counts as a failure.', ...problems];
  const looksGreen = verdicts.every((verdict) => verdict.status === 'passed' || verdict.status === 'flaky');
  return status === 'failed' && looksGreen && problems.length === 0 ? ['The run failed.'] : problems;
}

/** The attempts that failed before the last one. Repeats have their rates instead. */
export function failedAttempts({ attempts, repeats }: Verdict): Attempt[] {
  if (repeats) return [];
  return attempts.slice(0, -1).filter(({ result }) => result && result.status !== 'passed');
}

/** An attempt's failures and output, as one text. */
export function describeAttempt({ listener, worker, result, part }: Attempt): string {
  const what = part ? `Part ${part.number} of ${part.of}` : 'An earlier try';
  const tests = (result?.tests ?? []).filter(({ status }) => status === 'failed');
  return [
    `${what} on ${listener} #${worker}: ${statusText(result?.status ?? 'lost')}`,
    ...(result?.errors ?? []),
    ...tests.map(({ name, message = '' }) => `× ${name}\n${message}`),
    result?.output.trimEnd(),
  ]
    .filter(Boolean)
    .join('\n\n');
}
