import type { FileStatus, Verdict } from '../protocol/events.ts';
import type { TestResult } from '../protocol/results.ts';

export interface Totals {
  files: Record<FileStatus, number>;
  tests: Record<TestResult['status'], number>;
}

export function totalsOf(verdicts: Verdict[]): Totals {
  const files = { passed: 0, failed: 0, flaky: 0, crashed: 0, timed_out: 0, not_run: 0 };
  const tests = { passed: 0, failed: 0, flaky: 0, skipped: 0 };
  for (const verdict of verdicts) {
    files[verdict.status]++;
    for (const test of verdict.tests) tests[test.status]++;
  }
  return { files, tests };
}

export function isFailure(status: FileStatus): boolean {
  return status === 'failed' || status === 'crashed' || status === 'timed_out';
}
