// Node cannot replay results to a project's reporters. So they are named, or the suite runs natively for them.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';
import type { Listing } from '../runner.ts';
import type { Option } from './arguments.ts';

const BUILT_IN = /^(?:spec|dot|tap|junit|lcov)$/;
const MAY_FAIL_THE_RUN = /\bexitCode\b|\bexit\(|\bthrow\b|\bassert\b/;

const valuesOf = (options: Option[], wanted: string): string[] =>
  options.flatMap(({ name, value = '' }) => (name === wanted ? value : []));

/** Node pairs each reporter with the destination at the same place. */
export function unrunReporters(options: Option[]): Listing['unrunReporters'] {
  const destinations = valuesOf(options, '--test-reporter-destination');
  const draws = (name: string, at: number): boolean =>
    /^(?:spec|dot)$/.test(name) && /^std(?:out|err)$/.test(destinations[at] ?? 'stdout');
  const why =
    "Node cannot give its reporters results from other processes. Gorgon's --junit and --json can replace them.";
  return valuesOf(options, '--test-reporter').flatMap((name, at) => (draws(name, at) ? [] : { name, why }));
}

/** A reporter that may fail the run, going by its own file. */
export function judgingReporter(options: Option[], cwd: string): string | undefined {
  return valuesOf(options, '--test-reporter').find((name) => {
    if (BUILT_IN.test(name)) return false;
    try {
      return MAY_FAIL_THE_RUN.test(textOf(createRequire(join(cwd, 'package.json')).resolve(name)));
    } catch {
      // Only Node can tell whether it loads, and what it does.
      return true;
    }
  });
}
