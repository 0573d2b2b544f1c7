// The runners for RSpec, minitest, test-unit, and a mix of them (`ruby`). own-tests.ts decides whether Rake
// runs the tests, call.ts reads the command lines of its tasks, and list.ts finds the files. On each
// listener, host.rb loads the whole suite and forks the workers. With `--worker` it is instead a single
// worker that loads the suite for itself. lib/worker.rb says how the code in lib/ fits together.
//
// simple-cov.ts and thresholds.rb handle coverage on the originator. replay.rb runs RSpec's formatters there.
// callback.rb runs the Ruby callbacks that belong to no host or worker.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { reportersInChild } from '../reporters/in-child.ts';
import { withoutOptions, withoutPaths, type FileToReproduce } from '../reproduce.ts';
import type { Command, Runner } from '../runner.ts';
import { withRuntime } from '../with-runtime.ts';
import { OWN_VARIABLES, withoutBundlerPaths } from './bundler-env.ts';
import { RSPEC_SHIMS, rspecCall, RUBY_SHIMS, rubyCall } from './call.ts';
import { hasRubyTests } from './detect.ts';
import { list, rootOf, type RubyData } from './list.ts';
import { ownRubyTests } from './own-tests.ts';
import { simpleCov } from './simple-cov.ts';

/** RSpec adds the files of `--pattern` to those that it is given. */
const NOT_FOR_ONE_FILE = /^(?:--pattern|--format|-f|--out|-o)$/;

function reproduce({ suite, cwd, path }: FileToReproduce): string[] {
  const { rspec, args, flags, loadPath, requires, prelude, driver, otherSpecs } = suite.data as RubyData;
  const bundle = existsSync(join(cwd, 'Gemfile')) ? ['bundle', 'exec'] : [];
  const options = withoutPaths(args, cwd);
  if (rspec && (suite.runner === 'rspec' || (path.endsWith('_spec.rb') && !otherSpecs?.includes(path))))
    return [...bundle, 'rspec', path, ...withoutOptions(options, NOT_FOR_ONE_FILE)];
  if (existsSync(join(cwd, 'bin/rails'))) return ['bin/rails', 'test', path, ...options];
  const folders = loadPath.filter((folder) => existsSync(resolve(cwd, folder)));
  const ruby = [
    ...bundle,
    'ruby',
    ...flags,
    ...folders.map((folder) => `-I${folder}`),
    ...requires.map((name) => `-r${name}`),
  ];
  // Only the script knows what its files need, so all of them run.
  if (driver)
    return [...ruby, ...('script' in driver ? [driver.script] : ['-e', driver.code, '--']), ...options];
  if (!prelude) return [...ruby, path, ...options];
  return [...ruby, '-e', `${prelude}; require File.expand_path(ARGV.shift)`, '--', path, ...options];
}

function rubyRunner(name: RunnerName): Runner {
  return {
    name,
    language: 'ruby',
    traces: 'themselves',
    // `ruby` chooses for each file, so it is right for any of them.
    detect: (folder) => name === 'ruby' && hasRubyTests(folder),
    ownsPath: name === 'ruby' ? /\.rb\}?$/ : undefined,
    ...(name === 'rspec'
      ? { fromScript: rspecCall, shims: RSPEC_SHIMS }
      : { ownTests: (request) => ownRubyTests(name, request) }),
    ...(name === 'ruby' && { fromScript: rubyCall, shims: RUBY_SHIMS }),
    ownVariables: OWN_VARIABLES,
    portableEnv: withoutBundlerPaths,
    list: (request) => withRuntime(list(request), ['ruby', builtFile('runners/ruby/runtime.rb')], request),
    soloShowsId: true,
    launch(suite, cwd, solo) {
      const { flags, rspec, loadPath } = suite.data as RubyData;
      const host: Command = ['ruby', ...flags, builtFile('runners/ruby/host.rb')];
      const root = rootOf(suite, cwd);
      // A folder that `-I` names may hold the RSpec to use.
      const preload = rspec && loadPath.join() === 'lib,spec' ? ['--rspec'] : [];
      if (solo) return { worker: [...host, '--worker', root], freshForRetry: true };
      return {
        host: [...host, ...preload, root],
        worker: 'from-host',
        freshForRetry: true,
      };
    },
    reproduce,
    coverage: simpleCov,
    reporters: reportersInChild(({ question, cwd }) => [
      'ruby',
      builtFile('runners/ruby/replay.rb'),
      rootOf(question.suite, cwd),
    ]),
    ownCallbacks: 'ruby',
    installer: 'bundler',
    workerEnv: () => ({}),
  };
}

export const rubyRunners = (['rspec', 'minitest', 'test-unit', 'ruby'] as const).map(rubyRunner);
