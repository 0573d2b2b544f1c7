// Turns Playwright's test results into Gorgon's.
import type { TestResult } from '../../protocol/results.ts';
import type { Attempt, TestCase, TestError } from './api.ts';

const STATUS = { expected: 'passed', unexpected: 'failed', flaky: 'flaky', skipped: 'skipped' } as const;
const COLOUR = /\x1b\[[\d;]*m/g;

export function resultOf(test: TestCase): TestResult {
  const outcome = test.outcome();
  const failedAsExpected = outcome === 'expected' && test.expectedStatus === 'failed';
  return {
    name: nameOf(test),
    status: failedAsExpected ? 'skipped' : STATUS[outcome],
    message: outcome === 'unexpected' || outcome === 'flaky' ? describeFailure(test) : undefined,
    durationMs: test.results.reduce((sum, { duration }) => sum + Math.max(0, duration), 0),
  };
}

export const nameOf = (test: TestCase): string => test.titlePath().slice(3).join(' ');

/** Playwright calls a test skipped also when something else kept it from running. */
export const didNotRun = (test: TestCase): boolean =>
  test.outcome() === 'skipped' && (test.expectedStatus !== 'skipped' || test.results.length === 0);

export const diedWithWorker = (test: TestCase): boolean =>
  test.outcome() === 'unexpected' &&
  (test.results.at(-1)?.errors ?? []).some(({ message }) => message?.includes('process exited unexpectedly'));

export function describeFailure(test: TestCase): string {
  return test.results
    .filter(({ status }) => status !== test.expectedStatus && status !== 'skipped')
    .map(describeAttempt)
    .join('\n\n');
}

function describeAttempt({ retry, status, errors, attachments }: Attempt): string {
  const kept = attachments.flatMap(({ name, path }) => (path ? `Attachment ${name}: ${path}` : []));
  return [
    ...(retry > 0 ? [`Retry #${retry}`] : []),
    ...(status === 'passed' ? ['Expected to fail, but passed.'] : []),
    ...errors.map(describeError),
    ...(kept.length > 0 ? [kept.join('\n')] : []),
  ].join('\n\n');
}

export function describeError({ message, stack, value, snippet, cause }: TestError): string {
  const text = stack || message || value || '';
  const frames = text.search(/\n {4}at /);
  const sections = frames < 0 ? [text, snippet] : [text.slice(0, frames), snippet, text.slice(frames + 1)];
  if (cause) sections.push(`[cause]: ${describeError(cause)}`);
  return sections
    .flatMap((section) => section?.trimEnd() || [])
    .join('\n\n')
    .replaceAll(COLOUR, '');
}
