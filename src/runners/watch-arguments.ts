// Each framework's own arguments for the keys of `--watch`.
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { RunnerName } from '../protocol/job.ts';

/** The `ruby` runner chooses for each file. test-unit takes minitest's arguments. */
export function frameworksOf(runner: RunnerName, paths: string[]): RunnerName[] {
  if (runner !== 'ruby') return [runner];
  return paths
    .filter((path) => path.endsWith('.rb'))
    .map((path) => (path.endsWith('_spec.rb') ? 'rspec' : 'minitest'));
}

export function nameFilterArguments(runners: RunnerName[], pattern: string): string[] {
  return common('filter by test name', runners, {
    jest: [`--testNamePattern=${pattern}`],
    vitest: [`--testNamePattern=${pattern}`],
    mocha: [`--grep=${pattern}`],
    playwright: [`--grep=${pattern}`],
    node: [`--test-name-pattern=${pattern}`],
    rspec: ['--example-matches', pattern],
    minitest: [`--name=/${pattern}/`],
    'test-unit': [`--name=/${pattern}/`],
    pytest: ['-k', pattern],
    unittest: ['-k', pattern],
    django: ['-k', pattern],
  });
}

export function updateArguments(runners: RunnerName[]): string[] {
  return common('update snapshots', runners, {
    jest: ['-u'],
    vitest: ['-u'],
    playwright: ['--update-snapshots'],
    node: ['--test-update-snapshots'],
  });
}

/** Every suite of a run gets the same arguments. */
function common(what: string, runners: RunnerName[], known: Partial<Record<RunnerName, string[]>>): string[] {
  const [first, ...others] = runners.map((runner) => known[runner]);
  if (first && others.every((args) => args?.join() === first.join())) return first;
  if (runners.length === 0) throw new GorgonError(`Cannot ${what} before a framework has run.`);
  throw new GorgonError(`Gorgon knows no one argument to ${what} in ${runners.join(' and ')}.`);
}
