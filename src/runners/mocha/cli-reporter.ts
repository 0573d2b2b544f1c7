// The reporter that cli-fallback.ts gives to Mocha's CLI. It writes the file list, or one file's results, to
// a file.
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { TestResult } from '../../protocol/results.ts';
import { findMocha, loadMocha, type MochaRunner, type Options } from './api.ts';
import { REQUEST_VARIABLE, type CliAnswer, type CliRequest } from './cli-fallback.ts';
import { collectResults, describeFailure, selection } from './results.ts';

/** Call it before the files load, so that no test sees the variable. */
export function takeRequest(): CliRequest {
  const request = JSON.parse(process.env[REQUEST_VARIABLE] ?? '') as CliRequest;
  delete process.env[REQUEST_VARIABLE];
  return request;
}

export function report({ answerFile, file, cwd }: CliRequest, runner: MochaRunner, options: Options): void {
  const Mocha = loadMocha(findMocha(cwd));
  const answer = (content: CliAnswer): void => writeFileSync(answerFile, JSON.stringify(content));
  const setUp = new Set(options.file?.map((path) => resolve(cwd, path)));
  if (file === undefined) {
    const files = [...new Set(options.files)].filter((path) => !setUp.has(path));
    answer({ stage: 'listed', files, options: { 'dry-run': options.dryRun } });
    process.exit(0);
  }
  if (!options.files?.includes(file)) {
    answer({ stage: 'ended', tests: [], errors: ["Mocha's config ignores this file, so it did not run."] });
    process.exit(1);
  }
  answer({ stage: 'loaded' });
  const root = runner.suite;
  // The CLI adds the config's own spec to the file that it is given.
  const wanted = ({ file: path = file }: { file?: string }): boolean => path === file || setUp.has(path);
  runner.once('start', () => {
    root.suites = root.suites.filter(wanted);
    root.tests = root.tests.filter(wanted);
  });
  const tests: TestResult[] = [];
  const finish = collectResults(runner, {
    onTests: (more) => more.forEach((test) => tests.push(test)),
    describe: (error) => describeFailure(Mocha, error),
    isSelected: selection(options),
  });
  runner.once('end', () => answer({ stage: 'ended', errors: finish(), tests }));
}
