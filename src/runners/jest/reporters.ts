// Which of Jest's reporters run on the originator, and what a worker saves for them.
import type { Listing } from '../runner.ts';
import { sortReporters } from '../reporters/sort.ts';
import type { FileOutcome, GlobalConfig } from './api.ts';

/** What a runner gave for one file: a result, or why it has none. */
export type RunResult = { outcome: FileOutcome } | { error: unknown };

export const draws = ([name]: [string, unknown]): boolean =>
  ['default', 'summary', 'agent', 'github-actions'].includes(name);

export function reportersOf({
  reporters = [],
  testResultsProcessor,
  json,
  outputFile,
}: GlobalConfig): Pick<Listing, 'reporters' | 'unrunReporters'> {
  const names = [
    ...reporters.filter((each) => !draws(each)).map(([name]) => name),
    testResultsProcessor ?? [],
    json ? '--json' : [],
  ];
  return sortReporters(names.flat(), String, (name) =>
    name === '--json' && !outputFile ? 'prints' : 'runs',
  );
}

/** Coverage is large, and only these two are given it. */
export const wantsCoverage = ({ json, testResultsProcessor }: GlobalConfig): boolean =>
  Boolean(json || testResultsProcessor);

/** As Jest's own workers send it. */
export function portable(result: RunResult, config: GlobalConfig): RunResult {
  if ('error' in result) return { error: portableError(result.error) };
  const { coverage, v8Coverage: _local, testExecError, ...rest } = result.outcome;
  return {
    outcome: {
      ...rest,
      testExecError: portableError(testExecError),
      ...(wantsCoverage(config) && { coverage }),
    },
  };
}

function portableError(error: unknown): unknown {
  if (typeof error !== 'object' || error === null) return error && { message: error, stack: '' };
  const { message, stack } = error as Partial<Error>;
  return { ...error, message, stack };
}
