// Turns the events of a Mocha run into Gorgon's results, and its errors into text.
import { format, inspect } from 'node:util';
import { plural } from '../../base/text/text.ts';
import type { TestResult } from '../../protocol/results.ts';
import { describeThrown } from '../worker-kit/serve.ts';
import type { MochaClass, MochaRunner, Options, Runnable } from './api.ts';

const NAMES_SHOWN = 10;

export interface Collector {
  /** Takes results as they become final, so that a crash loses only the test that was running. */
  onTests: (tests: TestResult[]) => void;
  describe: (error: unknown) => string;
  isSelected: (test: Runnable) => boolean;
}

/** Returns a check for whether `--grep` and `--invert` let a test run. */
export function selection({ grep, invert }: Options): Collector['isSelected'] {
  return (test) => !(grep instanceof RegExp) || test.fullTitle().search(grep) >= 0 !== Boolean(invert);
}

/** Listens to a run. Call the returned function at its end, to get the failures that belong to no test. */
export function collectResults(runner: MochaRunner, collector: Collector): () => string[] {
  const { onTests, describe, isSelected } = collector;
  const root = runner.suite;
  const errors: string[] = [];
  /** Results are held here until the next test begins, since Mocha may still fail a test that has passed. */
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

const OWN_FRAME = /^\s+at .*runners[\\/]mocha[\\/][\w-]+\.entry\.cjs:.*\n?/gm;
const MOCHA_FRAME = /^\s+at .*(node_modules[\\/]mocha[\\/]|node:internal[\\/]).*\n?/gm;

/** A failure as Mocha's own reporters print it: message, diff, stack and causes. */
export function describeFailure({ reporters: { Base } }: MochaClass, err: unknown): string {
  const { consoleLog } = Base;
  let printed = '';
  Base.consoleLog = (...values): void => void (printed += format(...values));
  try {
    Base.list([{ err, titlePath: (): string[] => [] }]);
  } catch {
    // Mocha cannot format every thrown value. The failure is still reported, in Node's words.
    return inspect(err);
  } finally {
    Base.consoleLog = consoleLog;
  }
  // The first line has the failure's number and title.
  return printed
    .slice(printed.indexOf('\n') + 1)
    .replace(OWN_FRAME, '')
    .trim();
}

/**
 * Describes an error that was thrown outside any test, without the stack frames of Gorgon, Mocha and Node.
 */
export function describeThrow(error: unknown): string {
  return describeThrown(error).replace(OWN_FRAME, '').replace(MOCHA_FRAME, '').trim();
}
