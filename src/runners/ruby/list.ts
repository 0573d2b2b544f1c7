// Finds a Ruby suite's files, and what its host must know to load them.
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { builtFile } from '../../base/package/own-package.ts';
import { findProgram } from '../../base/process/find-program.ts';
import { runCommand } from '../../base/process/run-command.ts';
import type { Suite } from '../../protocol/job.ts';
import { listInChild } from '../list-in-child.ts';
import type { Listing, ListRequest } from '../runner.ts';
import { splitCall, type RubyCall } from './call.ts';
import {
  bundleAllowsRSpec,
  frameworkOf,
  gemfileOf,
  hasPackage,
  hasRSpecSpecs,
  hasTestName,
  isRails,
} from './detect.ts';

/** A suite's `data`, which lib/project.rb reads. */
export interface RubyData extends RubyCall {
  rspec: boolean;
  /** The framework's own arguments. */
  args: string[];
  /** In a suite that has RSpec, the files that are named as specs and are minitest's. */
  otherSpecs?: string[];
  /** `rails test` would run it. */
  rails?: boolean;
  /** All the test files that `driver` loads, whichever of them are chosen. */
  drivenFiles?: string[];
}

const TESTS = ['test/**/*_test.rb', 'test/**/test[_-]*.rb', 'test/**/*_spec.rb'];
const SPECS = ['spec/**/*_spec.rb'];
const NO_TESTS = ['**/test_helper.rb', '**/test_helpers.rb', 'test/**/{fixtures,dummy}/**'];
/** The last line of a script that has test-unit search a folder. */
const RUNS_TEST_UNIT = /^exit[ (]+Test::Unit::AutoRunner\.run\(true\b.*\s*(?![^])/m;
const LOADS_FILES = /\bDir\b[^]*\brequire/;
const DOES_MORE = /\.run\b|\b(?:system|spawn|fork|exec|popen\w*|exit|at_exit|chdir|ensure|__END__)\b|`|%x/;
const HAS_FRAMEWORK = 'exit(%w[minitest.rb test/unit.rb].any? { |name| Gem.find_files(name).any? })';

export const rootOf = (suite: Suite, cwd: string): string => resolve(cwd, relative(suite.cwd, '.'));

const native = (reason: string): Listing => ({ files: [], searched: [], native: reason });
const listing = (files: string[], data: RubyData, searched: string[] = []): Listing => ({
  files: files.map((file) => ({ file })),
  searched,
  loadsWhole: true,
  // `-r` among Ruby's own flags loads the project's code at once.
  hostLoadsFirst: data.rspec && data.flags.length === 0,
  data,
});

export async function list(request: ListRequest): Promise<Listing> {
  const { suite, files, env } = request;
  if (!files && !findProgram('ruby', env))
    throw new GorgonError('Ruby is not installed.', { hint: 'Put `ruby` on PATH.' });
  const { call, args } = splitCall(suite.args);
  if (call?.refused) return native(`Gorgon cannot give its workers Ruby's ${call.refused}.`);
  if (!call || suite.runner === 'rspec') return listOwn({ ...request, suite: { ...suite, args } }, call);
  const data = { ...call, rspec: false, args };
  return call.driver ? listDriven(request, data, call.driver) : listCalled(request, data);
}

/** The files that a Rake task names, in its order. */
async function listCalled({ files: given = [], cwd }: ListRequest, data: RubyData): Promise<Listing> {
  const expand = async (path: string): Promise<string[]> =>
    path.includes('*') && data.rakeLoader ? await find([relative(cwd, path)], cwd) : [path];
  const files = [...new Set((await Promise.all(given.map(expand))).flat())];
  const missing = files.find((file) => !existsSync(file));
  if (missing) return native(`It names ${relative(cwd, missing)}, which does not exist.`);
  return listing(files, data);
}

async function listDriven(
  request: ListRequest,
  data: RubyData,
  driver: NonNullable<RubyCall['driver']>,
): Promise<Listing> {
  const { suite, cwd, files: chosen } = request;
  const name = 'script' in driver ? driver.script : 'Its code';
  const text = ('script' in driver ? textOf(resolve(cwd, name)) : driver.code).replaceAll(/^\s*#.*/gm, '');
  const before = text.replace(RUNS_TEST_UNIT, '');
  if ((before === text && !LOADS_FILES.test(text)) || DOES_MORE.test(before)) {
    if (chosen) return listing(chosen, { ...data, driver: undefined });
    return native(`${name} is a script of its own. Gorgon distributes the files of a Rake::TestTask.`);
  }
  const program = builtFile('runners/ruby/list_driven.rb');
  const found = await listInChild(['ruby', ...data.flags, program, rootOf(suite, cwd)], {
    ...request,
    suite: { ...suite, data },
  });
  const all = found.files.map(({ file }) => file);
  if (all.length === 0) return native(`${name} requires no file that is named as a test.`);
  const drivenFiles = all.map((file) => relative(cwd, file));
  return listing(chosen?.filter((file) => all.includes(file)) ?? all, { ...data, drivenFiles });
}

/** A suite that no task has given its files. `call` is how Ruby was asked to start RSpec. */
async function listOwn(request: ListRequest, call: RubyCall | undefined): Promise<Listing> {
  const { suite, cwd } = request;
  const { files, searched, specs, asked } = request.files
    ? sortOut(request.files, request)
    : await search(request);
  const rspec = suite.runner === 'rspec' || specs.size > 0;
  const otherSpecs = files.filter((file) => rspec && !specs.has(file) && !hasTestName(file));
  const onlyRSpec = suite.runner === 'rspec' || (rspec && files.every((file) => specs.has(file)));
  const { args, loadPath, requires } = onlyRSpec
    ? { args: suite.args, loadPath: call?.loadPath ?? [], requires: call?.requires ?? [] }
    : takeRubyOptions(suite.args);
  const data = {
    rspec,
    args,
    flags: call?.flags ?? [],
    requires,
    loadPath: [...loadPath, 'lib', ...(onlyRSpec ? [] : ['test']), 'spec'],
    ...(otherSpecs.length > 0 && { otherSpecs: otherSpecs.map((file) => relative(cwd, file)) }),
    ...(!onlyRSpec && isRails(cwd) && { rails: true }),
  };
  const { reporters, unrunReporters }: Partial<Listing> =
    asked ?? (rspec && mayHaveFormatters(request) ? await askRSpec(request) : {});
  return { ...listing(files, data, searched), reporters, unrunReporters };
}

const askRSpec = (request: ListRequest): Promise<Listing> =>
  listInChild(['ruby', builtFile('runners/ruby/list.rb'), rootOf(request.suite, request.cwd)], request);

/** Spares a suite whose files are given from asking RSpec. */
function mayHaveFormatters({ suite, cwd, env }: ListRequest): boolean {
  const files = ['.rspec', '.rspec-local', 'spec/spec_helper.rb', 'spec/rails_helper.rb'];
  const text = [...suite.args, env.SPEC_OPTS, ...files.map((name) => textOf(join(cwd, name)))].join('\n');
  return /(?:^|\s)(?:-[fo]|--format|--out)|^[^#\n]*add_formatter/m.test(text);
}

interface Found {
  files: string[];
  searched: string[];
  /** Those of the files that are RSpec's. */
  specs: Set<string>;
  /** RSpec's own answer, if it was asked. */
  asked?: Partial<Listing>;
}

function sortOut(files: string[], { suite, cwd }: ListRequest): Found {
  if (suite.runner !== 'ruby')
    return { files, searched: [], specs: new Set(suite.runner === 'rspec' ? files : []) };
  const known = new Map<string, ReturnType<typeof frameworkOf>>();
  const named = files.filter((file) => !hasTestName(file));
  const hasOthers = named.some((file) => frameworkOf(file, cwd, known) === 'other');
  const isUsual =
    named.some((file) => file.endsWith('_spec.rb')) &&
    (hasRSpecSpecs(cwd) || (!hasOthers && bundleAllowsRSpec(cwd)));
  const isSpec = (file: string): boolean =>
    (frameworkOf(file, cwd, known) ?? (isUsual && 'rspec')) === 'rspec';
  return { files, searched: [], specs: new Set(named.filter(isSpec)) };
}

async function search(request: ListRequest): Promise<Found> {
  const { suite, cwd, env } = request;
  const hasSpecs = suite.runner === 'rspec' || hasRSpecSpecs(cwd);
  const asked =
    suite.runner === 'rspec' || (suite.runner === 'ruby' && hasSpecs)
      ? await askRSpec(request)
      : { files: [], searched: [] };
  const specs = asked.files.map(({ file }) => file);
  if (suite.runner === 'rspec')
    return { files: specs, searched: asked.searched, specs: new Set(specs), asked };

  const ownSpecs = suite.runner !== 'test-unit' && !hasSpecs;
  const rails = isRails(cwd) ? env : undefined;
  const globs = rails?.DEFAULT_TEST ? [rails.DEFAULT_TEST] : [...TESTS, ...(ownSpecs ? SPECS : [])];
  // `rails test` leaves the system tests out too.
  const tests = await find(globs, cwd, [
    ...NO_TESTS,
    ...(rails ? [rails.DEFAULT_TEST_EXCLUDE || 'test/system/**'] : []),
  ]);
  if (tests.length > 0 && specs.length === 0) await checkFramework(request);
  const known = new Map<string, ReturnType<typeof frameworkOf>>();
  const isSpec = (file: string): boolean => !hasTestName(file) && frameworkOf(file, cwd, known) !== 'other';
  const files = [...specs, ...tests];
  return {
    files,
    searched: [...asked.searched, ...globs],
    asked,
    specs: new Set(specs.length > 0 ? files.filter(isSpec) : []),
  };
}

async function find(globs: string[], cwd: string, ignore: string[] = []): Promise<string[]> {
  const { default: glob } = await import('fast-glob');
  return (await glob(globs, { cwd, ignore })).toSorted().map((path) => join(cwd, path));
}

/** Beside JavaScript tests, a missing framework only leaves this suite out. Elsewhere the host reports it. */
async function checkFramework({ cwd, env, signal }: ListRequest): Promise<void> {
  if (!hasPackage(cwd) || gemfileOf(cwd)) return;
  const { ok } = await runCommand(['ruby', '-e', HAS_FRAMEWORK], { cwd, env, signal, timeoutMs: 60_000 });
  if (!ok)
    throw new GorgonError('minitest or test-unit is not installed.', { hint: 'Install it with `gem`.' });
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
