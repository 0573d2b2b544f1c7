// The runners for RSpec, minitest, test-unit, and a mix of them (`ruby`). On the originator, list.rb asks
// RSpec for its files, and the others are found by globs. On each listener, host.rb loads the whole suite and
// forks the workers. With `--worker` it is instead a single worker that loads the suite for itself.
// lib/worker.rb says how the code in lib/ fits together.
//
// simple-cov.ts and thresholds.rb handle coverage on the originator. callback.rb runs the Ruby callbacks that
// belong to no host or worker.
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import type { RunnerName, Suite } from '../../protocol/job.ts';
import { listInChild } from '../list-in-child.ts';
import { withoutPaths, type FileToReproduce } from '../reproduce.ts';
import type { Listing, ListRequest, Runner } from '../runner.ts';
import { hasRubyTests, hasTestName, isRails, specsAreRSpec } from './detect.ts';
import { simpleCov } from './simple-cov.ts';

const TESTS = ['test/**/*_test.rb', 'test/**/test[_-]*.rb'];
const SPECS = ['spec/**/*_spec.rb'];
const NO_TESTS = ['**/test_helper.rb', '**/test_helpers.rb', 'test/**/{fixtures,dummy}/**'];

const rootOf = (suite: Suite, cwd: string): string => resolve(cwd, relative(suite.cwd, '.'));

async function list(request: ListRequest): Promise<Listing> {
  const { suite, cwd } = request;
  const mayUseRSpec = suite.runner === 'rspec' || (suite.runner === 'ruby' && specsAreRSpec(cwd));
  const found = request.files
    ? {
        files: request.files.map((file) => ({ file })),
        searched: [],
        usesRSpec: request.files.some((file) => file.endsWith('_spec.rb')),
      }
    : await search(request, mayUseRSpec);
  const files = found.files.map(({ file }) => file);
  const rspec = suite.runner === 'rspec' || (mayUseRSpec && found.usesRSpec);
  const onlyRSpec = suite.runner === 'rspec' || (rspec && !files.some(hasTestName));
  const { args, loadPath, requires } = onlyRSpec
    ? { args: suite.args, loadPath: [], requires: [] }
    : takeRubyOptions(suite.args);
  const data = {
    rspec,
    args,
    requires,
    loadPath: [...loadPath, 'lib', ...(onlyRSpec ? [] : ['test']), 'spec'],
  };
  return { files: found.files, searched: found.searched, loadsWhole: true, data };
}

async function search(
  request: ListRequest,
  mayUseRSpec: boolean,
): Promise<Listing & { usesRSpec?: boolean }> {
  const { suite, cwd } = request;
  const askRSpec = (): Promise<Listing> =>
    listInChild(['ruby', builtFile('runners/ruby/list.rb'), rootOf(suite, cwd)], request);
  if (suite.runner === 'rspec') return askRSpec();

  const { default: glob } = await import('fast-glob');
  // `rails test` leaves the system tests out too.
  const ignore = [...NO_TESTS, ...(isRails(cwd) ? ['test/system/**'] : [])];
  const find = async (globs: string[]): Promise<string[]> =>
    (await glob(globs, { cwd, ignore })).toSorted().map((path) => join(cwd, path));
  const hasSpecs = mayUseRSpec && (existsSync(join(cwd, '.rspec')) || (await find(SPECS)).length > 0);
  const specs = hasSpecs ? await askRSpec() : { files: [], searched: [] };
  const ownSpecs =
    suite.runner === 'ruby' ? !mayUseRSpec : suite.runner === 'minitest' && !specsAreRSpec(cwd);
  const globs = [...TESTS, 'test/**/*_spec.rb', ...(ownSpecs ? SPECS : [])];
  const tests = (await find(globs)).map((file) => ({ file }));
  return {
    files: [...specs.files, ...tests],
    searched: [...specs.searched, ...globs],
    usesRSpec: specs.files.length > 0,
  };
}

/** Ruby's own `-I` and `-r`, which a Rakefile would give to `ruby` and not to the framework. */
function takeRubyOptions(words: string[]): { args: string[]; loadPath: string[]; requires: string[] } {
  const taken = { args: [] as string[], loadPath: [] as string[], requires: [] as string[] };
  const rest = words.values();
  for (const word of rest) {
    const [, letter, attached] = /^-([Ir])(.*)$/.exec(word) ?? [];
    const value = letter && (attached || rest.next().value);
    if (!value) taken.args.push(word);
    else if (letter === 'I') taken.loadPath.push(...value.split(':'));
    else taken.requires.push(value);
  }
  return taken;
}

function reproduce({ suite, cwd, path }: FileToReproduce): string[] {
  const { rspec, args, loadPath, requires } = suite.data as Record<
    'args' | 'loadPath' | 'requires',
    string[]
  > & { rspec: boolean };
  const bundle = existsSync(join(cwd, 'Gemfile')) ? ['bundle', 'exec'] : [];
  const own = [path, ...withoutPaths(args, cwd)];
  if (rspec && (suite.runner === 'rspec' || path.endsWith('_spec.rb'))) return [...bundle, 'rspec', ...own];
  if (existsSync(join(cwd, 'bin/rails'))) return ['bin/rails', 'test', ...own];
  const folders = loadPath.filter((folder) => existsSync(resolve(cwd, folder)));
  return [
    ...bundle,
    'ruby',
    ...folders.map((folder) => `-I${folder}`),
    ...requires.map((name) => `-r${name}`),
    ...own,
  ];
}

function rubyRunner(name: RunnerName): Runner {
  return {
    name,
    language: 'ruby',
    // `ruby` chooses for each file, so it is right for any of them.
    detect: (folder) => name === 'ruby' && hasRubyTests(folder),
    ownsPath: name === 'ruby' ? /\.rb\}?$/ : undefined,
    list,
    launch(suite, cwd, solo) {
      const [program, root] = [builtFile('runners/ruby/host.rb'), rootOf(suite, cwd)];
      if (solo) return { worker: ['ruby', program, '--worker', root], freshForRetry: true };
      return { host: ['ruby', program, root], worker: 'from-host', freshForRetry: true };
    },
    reproduce,
    coverage: simpleCov,
    ownCallbacks: 'ruby',
    installer: 'bundler',
    workerEnv: () => ({}),
  };
}

export const rubyRunners = (['rspec', 'minitest', 'test-unit', 'ruby'] as const).map(rubyRunner);
