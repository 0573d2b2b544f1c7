// Turns Vitest's result for a file into Gorgon's.
import { format } from 'node:util';
import type { Part } from '../../protocol/job.ts';
import type { Shuffle, TestResult } from '../../protocol/results.ts';
import type { FileEnd } from '../../protocol/worker.ts';
import type {
  Logger,
  Project,
  Specification,
  TestCase,
  TestError,
  TestModule,
  TestSuite,
  Vitest,
} from './api.ts';

export type Outcome = FileEnd & { tests: TestResult[]; errors: string[] };

/** An error as Vitest prints it, with its diff and code frame. */
export function printed(vitest: Vitest, error: TestError, project?: Project): string {
  const lines: string[] = [];
  const logger = Object.create(vitest.logger) as Logger;
  logger.error = (...values): void => void lines.push(format(...values));
  logger.printError(error, { project, verbose: false });
  return lines.join('\n').trim();
}

export function printedUnhandled(vitest: Vitest, error: TestError, project?: Project): string {
  return `${error.type ?? 'Unhandled Error'}\n${printed(vitest, error, project)}`;
}

/** The unhandled errors that fail a run, since the last call. */
export function takeUnhandled(vitest: Vitest): TestError[] {
  const errors = vitest.state.getUnhandledErrors();
  vitest.state.clearErrors();
  return vitest.config.dangerouslyIgnoreUnhandledErrors ? [] : errors;
}

function fullTitle({ name = '', parent }: TestCase | TestSuite): string {
  return parent?.type === 'suite' ? `${fullTitle(parent)} ${name}` : name;
}

function readTest(test: TestCase, print: (error: TestError) => string): TestResult[] {
  const { state, errors = [] } = test.result();
  if (state === 'pending') return [];
  const { duration, flaky } = test.diagnostic() ?? {};
  let status: TestResult['status'] = state;
  if (state === 'passed' && test.options.fails) status = 'skipped';
  else if (flaky) status = 'flaky';
  const hasFailure = status === 'failed' || status === 'flaky';
  // Vitest's own retries repeat an error.
  const message = hasFailure ? [...new Set(errors.map(print))].join('\n\n') : undefined;
  return [{ name: fullTitle(test), status, message, durationMs: duration }];
}

function testsOf(module: TestModule | undefined, part?: Part): TestCase[] {
  return [...(module?.children.allTests() ?? [])].slice(part?.from, part?.to);
}

/** The tests that have ended. */
export function readTests(vitest: Vitest, module: TestModule | undefined, part?: Part): TestResult[] {
  const print = (error: TestError): string => printed(vitest, error, module?.project);
  return testsOf(module, part).flatMap((test) => readTest(test, print));
}

/** All of the file's tests, provided that none outside the part has run. */
export function declaredTests(module: TestModule | undefined, part: Part): string[] | undefined {
  const [all, own] = [testsOf(module), new Set(testsOf(module, part))];
  const ran = (test: TestCase): boolean => ['passed', 'failed'].includes(test.result().state);
  return all.some((test) => ran(test) && !own.has(test)) ? undefined : all.map(fullTitle);
}

/**
 * The outcome of a file whose run is over. Vitest's `ok()` is no guide: it is true for an unfinished module
 * too.
 */
export function readModule(vitest: Vitest, module: TestModule | undefined, part?: Part): Outcome {
  if (!module) return { tests: [], errors: ['Vitest gave no result for this file.'] };
  const tests = readTests(vitest, module, part);
  const errors = [module, ...module.children.allSuites()].flatMap((suite) => {
    const heading = suite === module ? '' : `${fullTitle(suite)}\n`;
    return suite.errors().map((error) => heading + printed(vitest, error, module.project));
  });
  const state = module.state();
  const explained = errors.length > 0 || tests.some((test) => test.status === 'failed');
  const unfinished = testsOf(module, part).length > tests.length;
  if (state === 'pending' || state === 'queued' || (unfinished && !explained)) {
    errors.push('Vitest stopped before the end of this file.');
  } else if (state === 'failed' && !explained) errors.push('Vitest failed this file and gave no reason.');
  const failedToLoad = state === 'failed' && module.children.size === 0;
  return { tests, errors, noRetry: failedToLoad ? 'load-error' : undefined };
}

export function shuffleOf({ config }: Vitest, { project, testModule }: Specification): Shuffle | undefined {
  const suites = [...(testModule?.children.allSuites() ?? [])];
  const shuffled = [config, project.config].some(({ sequence }) => sequence.shuffle);
  if (!shuffled && !suites.some(({ options }) => options?.shuffle)) return undefined;
  const seed = String(config.sequence.seed);
  return { seed, args: [`--sequence.seed=${seed}`] };
}
