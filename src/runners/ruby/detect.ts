// What can be told of a Ruby project from its files, without starting Ruby.
import { existsSync, opendirSync, readdirSync, type Dir } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';

const RAKEFILES = ['Rakefile', 'rakefile', 'Rakefile.rb', 'rakefile.rb'];
const HELPERS = ['spec/spec_helper.rb', 'spec/rails_helper.rb', 'test/test_helper.rb', 'test/helper.rb'];
const TEST_FILE = /_(?:spec|test|helper)\.rb$|^(?:test[_-]|spec_|tc_).*\.rb$/;
const NO_TESTS = /^(?:_*fixtures?_*|node_modules)$/;
const DEPTH = 4;
/**
 * How many entries of `spec/` and of `test/` are looked at in a JavaScript project with no sign of Ruby
 * tests.
 */
const GLANCE = 100;

const USES_RSPEC = /^[^#\n]*(?:\bRSpec\.|\brequire[ (]+['"]rspec\b(?!\/(?:expectations|mocks)))/m;
const USES_OTHER =
  /^[^#\n]*(?:\brequire[ (]+['"](?:m[ia][nx]itest|test[/-]unit|rails\/test_help)|< *(?:Mini[tT]est|Test::Unit)::)/m;

const firstIn = (folder: string, names: string[]): string | undefined =>
  names.map((name) => join(folder, name)).find((path) => existsSync(path));

export const rakefileOf = (folder: string): string | undefined => firstIn(folder, RAKEFILES);
export const gemfileOf = (folder: string): string | undefined => firstIn(folder, ['gems.rb', 'Gemfile']);
export const lockOf = (folder: string): string =>
  textOf(firstIn(folder, ['gems.locked', 'Gemfile.lock']) ?? '');
export const hasPackage = (folder: string): boolean => existsSync(join(folder, 'package.json'));
export const gemspecsOf = (folder: string): string[] =>
  readdirSync(folder).flatMap((name) => (name.endsWith('.gemspec') ? join(folder, name) : []));

/** A Ruby project, and not one that merely has a Gemfile for its tools, or Ruby files among its fixtures. */
export function hasRubyTests(folder: string): boolean {
  if (existsSync(join(folder, '.rspec'))) return true;
  const [rakefile, gemfile] = [rakefileOf(folder), gemfileOf(folder)];
  const tasks = rakefile ? textOf(rakefile) + rakelibText(folder) : '';
  if (/^[^#\n]*(?:TestTask|RSpec::Core::RakeTask|Hoe\.spec)/m.test(tasks)) return true;
  if (!hasPackage(folder)) return hasTestFile(folder, Infinity, () => true);

  const gems = [...(gemfile ? [gemfile] : []), ...gemspecsOf(folder)].map(textOf).join('\n');
  if (/rspec|minitest|test-unit|rail(?:s|ties)|Gem::Specification/.test(gems) || /test|spec/.test(tasks))
    return hasTestFile(folder, Infinity, () => true);
  return hasTestFile(folder, GLANCE, (file) => frameworkOf(file, folder) !== undefined);
}

function rakelibText(folder: string): string {
  const rakelib = join(folder, 'rakelib');
  return existsSync(rakelib)
    ? readdirSync(rakelib)
        .map((name) => `\n${textOf(join(rakelib, name))}`)
        .join('')
    : '';
}

function hasTestFile(folder: string, limit: number, counts: (file: string) => boolean): boolean {
  if (HELPERS.some((name) => existsSync(join(folder, name)) && counts(join(folder, name)))) return true;
  return ['spec', 'test'].some((name) => {
    for (const file of rubyTestsIn(join(folder, name), limit)) if (counts(file)) return true;
    return false;
  });
}

/** The files that are named as tests, shallow ones first, among the first `limit` entries. */
export function* rubyTestsIn(top: string, limit = Infinity): Generator<string> {
  const folders = existsSync(top) ? [{ path: top, depth: 1 }] : [];
  let left = limit;
  for (const { path, depth } of folders) {
    const dir = openFolder(path);
    // Opening a folder costs as much as reading several entries.
    left -= 5;
    try {
      for (let entry; left-- > 0 && (entry = dir?.readSync());) {
        if (!entry.isDirectory()) {
          if (entry.name.endsWith('.rb') && TEST_FILE.test(entry.name)) yield join(path, entry.name);
        } else if (depth < DEPTH && !NO_TESTS.test(entry.name))
          folders.push({ path: `${path}/${entry.name}`, depth: depth + 1 });
      }
    } finally {
      dir?.closeSync();
    }
    if (left <= 0) return;
  }
}

function openFolder(path: string): Dir | undefined {
  try {
    return opendirSync(path);
  } catch {
    // A folder that cannot be read shows no sign of tests.
    return undefined;
  }
}

type Framework = 'rspec' | 'other';

/** The framework that a file names, or else the helpers that it requires. `known` saves reading one twice. */
export function frameworkOf(
  file: string,
  folder: string,
  known = new Map<string, Framework | undefined>(),
): Framework | undefined {
  if (known.has(file)) return known.get(file);
  known.set(file, undefined);
  const text = textOf(file);
  let found: Framework | undefined = USES_RSPEC.test(text) ? 'rspec' : undefined;
  if (!found && USES_OTHER.test(text)) found = 'other';
  for (const [, name = ''] of text.matchAll(
    /^\s*require(?:_relative)?\b[^'"\n]*['"]([^'"\n]*helper[\w.]*)['"]/gm,
  )) {
    const path = `${name.replace(/^(?:#\{.*\})?\/|\.rb$/g, '')}.rb`;
    // `File.expand_path('../helper', __FILE__)` starts from the file itself.
    const places = [dirname(file), file, join(folder, 'spec'), join(folder, 'test'), folder];
    const helper = places.map((place) => resolve(place, path)).find((each) => existsSync(each));
    found ??= helper ? frameworkOf(helper, folder, known) : undefined;
  }
  known.set(file, found);
  return found;
}

/** Whether RSpec has specs in the project. Where they name no framework, the bundle decides. */
export function hasRSpecSpecs(folder: string): boolean {
  const known = new Map<string, Framework | undefined>();
  const seen = new Set<Framework | undefined>();
  for (const file of rubyTestsIn(join(folder, 'spec'))) {
    const framework = frameworkOf(file, folder, known);
    if (framework === 'rspec' && !file.endsWith('helper.rb')) return true;
    if (framework || file.endsWith('_spec.rb')) seen.add(framework);
  }
  const isConfigured = existsSync(join(folder, '.rspec'));
  // Its specs may have other names, or lie elsewhere.
  if (isConfigured && !seen.has('other')) return true;
  if (seen.has('rspec')) return isConfigured || seen.has(undefined);
  return seen.has(undefined) && !seen.has('other') && bundleAllowsRSpec(folder);
}

export function bundleAllowsRSpec(folder: string): boolean {
  const lock = lockOf(folder);
  return /^ {4}rspec-core /m.test(lock) || !/^ {4}minitest /m.test(lock);
}

/**
 * Whether a file is named as minitest's or test-unit's, even in a suite that has RSpec. As in lib/project.rb.
 */
export function hasTestName(file: string): boolean {
  return /_test\.rb$|^test[_-](?!.*_spec\.rb$)/.test(basename(file));
}

export function isRails(folder: string): boolean {
  return existsSync(join(folder, 'config/environment.rb'));
}
