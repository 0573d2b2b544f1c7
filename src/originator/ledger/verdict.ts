// Turns a file's results into its verdict.
import type { Verdict } from '../../protocol/events.ts';
import type { FileResult, TestResult } from '../../protocol/results.ts';
import { endRun, move, report, type FileEntry, type Ledger } from './state.ts';

/** Gives a file its one verdict. */
export function settle(ledger: Ledger, file: FileEntry, result: FileResult): void {
  const failures = file.partFailure ? [file.partFailure, ...file.failures] : file.failures;
  const tests = markFlaky(result.tests, failures);
  const passed = result.status === 'passed';
  const flaky = passed && (failures.length > 0 || tests.some((test) => test.status === 'flaky'));
  const { durationMs, errors } = result;
  const status = flaky ? 'flaky' : result.status;
  const verdict: Verdict = { status, durationMs, attempts: file.history, tests, errors, ...file.name };
  report(ledger, { type: 'verdict', file: file.index, verdict });
  move(ledger, file, { at: 'settled', verdict: status === 'passed' ? withoutOutput(verdict) : verdict });
  file.history = [];
  const fails = !passed || (flaky && ledger.rules.failOnFlaky);
  if (fails && ledger.rules.failFast && ledger.counts.settled < ledger.planned)
    endRun(ledger, { why: 'fail-fast' });
}

/** For the summary of a run that ended early: a file keeps the failure that it was being retried for. */
export function finalVerdict(file: FileEntry): Verdict {
  if (file.place.at === 'settled') return file.place.verdict;
  const failure = file.unconfirmed?.attempt.result ?? file.failures.at(-1);
  const attempts = file.unconfirmed ? [...file.history, file.unconfirmed.attempt] : file.history;
  const { status = 'not_run', durationMs = 0, tests = [], errors = [] } = failure ?? {};
  return { ...file.name, status, durationMs, attempts, tests, errors };
}

/** What passing files printed is shown once, and would fill memory if it were kept. */
export function withoutOutput(verdict: Verdict): Verdict {
  const attempts = verdict.attempts.map((attempt) =>
    attempt.result?.output ? { ...attempt, result: { ...attempt.result, output: '' } } : attempt,
  );
  return { ...verdict, attempts };
}

function markFlaky(tests: TestResult[], failures: FileResult[]): TestResult[] {
  if (failures.length === 0) return tests;
  const failed = new Map(
    failures.flatMap((failure) => keyed(failure.tests).filter(([, test]) => test.status === 'failed')),
  );
  return keyed(tests).map(([key, test]) => {
    const earlier = test.status === 'passed' ? failed.get(key) : undefined;
    return earlier ? { ...test, status: 'flaky', message: earlier.message } : test;
  });
}

/** Two tests may share a name, so each is known by its name and its turn among them. */
export function keyed(tests: TestResult[]): [string, TestResult][] {
  const turns = new Map<string, number>();
  return tests.map((test) => {
    const turn = (turns.get(test.name) ?? 0) + 1;
    turns.set(test.name, turn);
    return [`${turn} ${test.name}`, test];
  });
}

/**
 * Call it once every file is settled. A file with no test passes, but some frameworks fail a whole run of
 * such files.
 */
export function failEmptySuites(ledger: Ledger): void {
  for (const { name, files } of ledger.rules.needTests ?? []) {
    const isEmpty = files.every((index) => {
      const place = ledger.files[index]?.place;
      return place?.at === 'settled' && place.verdict.status === 'passed' && place.verdict.tests.length === 0;
    });
    if (!isEmpty) continue;
    const message = `${name} ran no test: the files have none, or a filter left them all out.`;
    ledger.problems.set(message, new Set());
    report(ledger, { type: 'problem', message });
  }
}
