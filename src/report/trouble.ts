// What went wrong, in the words that the written reports share.
import { sanitize } from '../base/text/sanitize.ts';
import type { Attempt, FileName, FileStatus, RunSummary, Verdict } from '../protocol/events.ts';

export function labelOf({ path, suite, project }: FileName): string {
  const scope = [suite, project].filter(Boolean).join(' ');
  return scope ? `${path} [${scope}]` : path;
}

export function headline(message: string): string {
  return sanitize(message).trim().split('\n', 1).join('').slice(0, 300);
}

const WITHOUT_CAUSE: Partial<Record<FileStatus, string>> = {
  failed: 'The file failed.',
  crashed: 'The file crashed.',
  timed_out: 'The file timed out.',
  not_run: 'The run ended before this file had a verdict.',
};

/** A file's failures outside its tests. Never empty when its tests alone would make it look better than it is. */
export function fileErrors({ status, errors, tests }: Verdict): string[] {
  const told = errors.length > 0 || (status === 'failed' && tests.some((test) => test.status === 'failed'));
  const fallback = WITHOUT_CAUSE[status];
  return told || !fallback ? errors : [fallback];
}

/** The same for a run, beside its files. */
export function runErrors({ status, error, problems, verdicts }: RunSummary): string[] {
  if (status === 'cancelled') return ['The run was cancelled.', ...problems];
  if (status === 'error') return [`The run was stopped by an error: ${error}`, ...problems];
  const looksGreen = verdicts.every((verdict) => verdict.status === 'passed' || verdict.status === 'flaky');
  return status === 'failed' && looksGreen && problems.length === 0 ? ['The run failed.'] : problems;
}

/** The tries that failed before the deciding one. */
export function failedTries({ attempts }: Verdict): Attempt[] {
  return attempts.slice(0, -1).filter(({ result }) => result && result.status !== 'passed');
}

/** An attempt's failures and output, as one text. */
export function storyOf({ listener, worker, result, part }: Attempt): string {
  const what = part ? `Part ${part.number} of ${part.of}` : 'An earlier try';
  const tests = (result?.tests ?? []).filter(({ status }) => status === 'failed');
  return [
    `${what} on ${listener} #${worker}: ${result?.status.replace('_', ' ') ?? 'lost'}`,
    ...(result?.errors ?? []),
    ...tests.map(({ name, message = '' }) => `× ${name}\n${message}`),
    result?.output.trimEnd(),
  ]
    .filter(Boolean)
    .join('\n\n');
}
