import { join } from 'node:path';
import { runnerNamed } from '../../runners/registry.ts';
import type { ProjectFiles } from './project-files.ts';
import { foldersDownTo, type Step, type SuitePlace } from './step.ts';

const GEMFILES = ['gems.rb', 'Gemfile'];
const INPUTS = [...GEMFILES, 'Gemfile.lock', 'gems.locked', '.bundle/config'];

/**
 * Bundler's installs. They are only for suites whose runner asks for them: a JavaScript project may have a
 * Gemfile for CocoaPods or its website.
 */
export function gems(files: ProjectFiles, _folders: string[], suites: SuitePlace[]): Step[] {
  const nearest = suites
    .filter(({ runner }) => runnerNamed(runner).installer === 'bundler')
    .flatMap(
      ({ cwd }) =>
        foldersDownTo([cwd]).findLast((folder) => GEMFILES.some((name) => files.has(join(folder, name)))) ??
        [],
    );
  return [...new Set(nearest)].map((folder) => ({
    folder,
    command: ['bundle', 'install'],
    // Without a lockfile, an install would go to the network for gems that are already there.
    unless: ['bundle', 'check'],
    label: 'bundle install',
    inputs: INPUTS.map((name) => join(folder, name)),
    whenMissing: 'Install Ruby and Bundler on the listener, or set job.install.',
  }));
}
