// Turns Jest's result for a file into Gorgon's.
import { basename, dirname, join } from 'node:path';
import { plural } from '../../base/text/text.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { FileEnd } from '../../protocol/worker.ts';
import type { Assertion, FileOutcome } from './api.ts';

export type FileReport = FileEnd & { tests?: TestResult[] };

/** Where Jest starts each failure, coloured or not. What lies under a heading is indented further. */
const HEADING = /^(?:\p{Cc}\[\d+m)* {2}● /mu;

const OWN_FRAME = /\n[^\n]{0,40}?\bat [^\n]{0,4096}?dist\/runners\/jest\/[\w.-]+\.mjs[^\n]*/g;

export function withoutOwnFrames(text: string): string {
  return text.replaceAll(OWN_FRAME, '');
}

/** One failure as Jest printed it, without the heading, which Gorgon's report has too. */
function underHeading(section: string): string {
  const body = section.replace(/^[^]*?\n(?:\p{Cc}\[\d+m)*\n/u, '');
  return withoutOwnFrames(body.replaceAll(/^ {4}/gm, '')).trimEnd();
}

function statusOf({ status, invocations = 1 }: Assertion): TestResult['status'] {
  if (status === 'passed') return invocations > 1 ? 'flaky' : 'passed';
  return status === 'failed' ? 'failed' : 'skipped';
}

/**
 * Takes each test's message from Jest's text for the whole file, since only that has code frames and causes.
 */
function testsOf(outcome: FileOutcome): { tests: TestResult[]; otherFailures: string[] } {
  const whole = outcome.failureMessage ?? '';
  const sections = whole.split(HEADING).slice(1);
  const expected = outcome.testResults.reduce((sum, test) => sum + (test.failureMessages?.length ?? 0), 0);
  const fits = outcome.testExecError ? sections.length > expected : sections.length === expected;
  let used = 0;
  const tests = outcome.testResults.map((test): TestResult => {
    const status = statusOf(test);
    const raw = test.failureMessages ?? [];
    const failures = fits
      ? sections.slice(used, (used += raw.length)).map(underHeading)
      : raw.map(withoutOwnFrames);
    const earlier = status === 'flaky' ? (test.retryReasons ?? []).map(withoutOwnFrames) : [];
    const message = [...failures, ...earlier].join('\n\n') || (status === 'failed' ? whole : undefined);
    return { name: test.fullName || test.title, status, message, durationMs: test.duration ?? undefined };
  });
  return { tests, otherFailures: fits ? sections.slice(used).map(underHeading) : [] };
}

function snapshotErrors({ snapshot }: FileOutcome, anyFailed: boolean): string[] {
  const errors: string[] = [];
  if (snapshot?.unchecked) {
    const keys = (snapshot.uncheckedKeys ?? []).map((key) => `\n  ${key}`).join('');
    errors.push(
      `${plural(snapshot.unchecked, 'obsolete snapshot')}, which fails Jest's run. Remove with jest -u:${keys}`,
    );
  }
  if (snapshot?.unmatched && !anyFailed)
    errors.push(`${plural(snapshot.unmatched, 'snapshot')} did not match, which fails Jest's run.`);
  return errors;
}

/** Where a test file's snapshots are, unless the project says otherwise. */
export function usualSnapshotFiles(file: string): string[] {
  return [file, join(dirname(file), '__snapshots__', `${basename(file)}.snap`)];
}

/** The report for a file that Jest could not load. `text` is Jest's message about it. */
export function loadFailure(text: string): FileReport {
  const sections = text.split(HEADING).slice(1);
  return { errors: sections.length > 0 ? sections.map(underHeading) : [text], noRetry: 'load-error' };
}

/** The report fails for everything that makes Jest's command line fail, which is more than failed tests. */
export function toReport(outcome: FileOutcome, updatingSnapshots: boolean): FileReport {
  if (outcome.testResults.length === 0)
    return loadFailure(outcome.failureMessage || 'Your test suite must contain at least one test.');
  const { tests, otherFailures } = testsOf(outcome);
  const anyFailed = tests.some((test) => test.status === 'failed');
  const errors: string[] = [];
  if (outcome.testExecError || (outcome.numFailingTests && !anyFailed))
    errors.push(
      ...(otherFailures.length > 0 ? otherFailures : [outcome.failureMessage || 'Jest failed this file.']),
    );
  if (outcome.leaks) errors.push("Jest's detectLeaks found that this file leaks memory.");
  if (!updatingSnapshots) errors.push(...snapshotErrors(outcome, anyFailed));
  const wrote = outcome.snapshot?.added || outcome.snapshot?.updated;
  const hasSnapshots = wrote || outcome.snapshot?.matched;
  return {
    tests,
    errors,
    noRetry: wrote ? 'wrote-snapshot' : undefined,
    split: hasSnapshots ? undefined : {},
  };
}
