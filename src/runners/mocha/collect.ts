import { plural } from '../../base/text/text.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { MochaRunner, Options, Runnable } from './api.ts';

const NAMES_SHOWN = 10;

export interface Collector {
  /** Takes results as they become final, so that a crash loses only the test that was running. */
  onTests: (tests: TestResult[]) => void;
  describe: (error: unknown) => string;
  isSelected: (test: Runnable) => boolean;
}

/** What `--grep` and `--invert` let run. */
export function selection({ grep, invert }: Options): Collector['isSelected'] {
  return (test) => !(grep instanceof RegExp) || test.fullTitle().search(grep) >= 0 !== Boolean(invert);
}

/** Follows a run. The function returned is for its end, and gives the failures that belong to no test. */
export function collectResults(runner: MochaRunner, collector: Collector): () => string[] {
  const { onTests, describe, isSelected } = collector;
  const root = runner.suite;
  const errors: string[] = [];
  /** Held until the next test begins, since Mocha may still fail a test that has passed. */
  const open = new Map<Runnable, TestResult>();
  const reported = new Set<Runnable>();
  const earlierTries = new Map<Runnable, string>();
  let failed = false;

  const first = (test: Runnable): Runnable => test.retriedTest?.() ?? test;
  const record = (test: Runnable, status: TestResult['status'], message?: string): void => {
    if (open.get(first(test))?.status === 'failed' && status !== 'failed') return;
    open.set(first(test), { name: test.fullTitle(), status, message, durationMs: test.duration });
  };
  const flush = (): void => {
    for (const test of open.keys()) reported.add(test);
    if (open.size > 0) onTests([...open.values()]);
    open.clear();
  };

  runner.on('test', flush);
  runner.on('pending', (test: Runnable) => record(test, 'skipped'));
  runner.on('retry', (test: Runnable, error: unknown) => earlierTries.set(first(test), describe(error)));
  runner.on('pass', (test: Runnable) => {
    const earlier = earlierTries.get(first(test));
    record(test, earlier === undefined ? 'passed' : 'flaky', earlier);
  });
  runner.on('fail', (runnable: Runnable, error: unknown) => {
    failed = true;
    const message = describe(error);
    if (runnable.type !== 'test' || reported.has(first(runnable))) {
      errors.push(`${runnable.fullTitle()}\n${message}`);
      return;
    }
    const earlier = open.get(first(runnable));
    record(runnable, 'failed', earlier?.status === 'failed' ? `${earlier.message}\n\n${message}` : message);
  });

  return () => {
    flush();
    if (!failed) return runner.failures > 0 ? ['Mocha counted a failure that it did not report.'] : [];
    const notRun: string[] = [];
    root.eachTest((test) => {
      if (isSelected(test) && !reported.has(first(test))) notRun.push(test.fullTitle());
    });
    return notRun.length > 0 ? [...errors, describeNotRun(notRun)] : errors;
  };
}

function describeNotRun(names: string[]): string {
  const shown = [...names.slice(0, NAMES_SHOWN), ...(names.length > NAMES_SHOWN ? ['…'] : [])];
  return [`${plural(names.length, 'test')} did not run after the failure:`, ...shown].join('\n  ');
}
