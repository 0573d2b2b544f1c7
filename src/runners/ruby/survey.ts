// What can be told of a Ruby project from its files, without starting Ruby.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';

const HELPERS = ['spec/spec_helper.rb', 'spec/rails_helper.rb', 'test/test_helper.rb', 'test/helper.rb'];
/** At the start of a line only: an indented one may be under a condition. */
const REQUIRE = /^require(?:_relative)?\b.*$/gm;
const ANY_REQUIRE = /\brequire(?:_relative)?\b.*$/gm;

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** A Ruby project, and not one that merely has a Gemfile for its tools. */
export function hasRubyTests(folder: string): boolean {
  return (
    existsSync(join(folder, '.rspec')) || ['spec', 'test'].some((name) => holdsTests(join(folder, name), 3))
  );
}

function holdsTests(folder: string, depth: number): boolean {
  try {
    return readdirSync(folder, { withFileTypes: true }).some((entry) =>
      entry.isDirectory()
        ? depth > 1 &&
          !/^(fixtures|node_modules)$/.test(entry.name) &&
          holdsTests(join(folder, entry.name), depth - 1)
        : /_(spec|test|helper)\.rb$|^test[_-].*\.rb$/.test(entry.name),
    );
  } catch {
    return false;
  }
}

/** `_spec.rb` is RSpec's, unless the bundle has only minitest to run it. */
export function specsAreRSpec(folder: string): boolean {
  const lock = textOf(join(folder, 'Gemfile.lock'));
  return /^ {4}rspec-core /m.test(lock) || !/^ {4}minitest /m.test(lock);
}

export function isRails(folder: string): boolean {
  return existsSync(join(folder, 'config/environment.rb'));
}

/** The usual helpers that the files require, and those of the files that others require. Relative paths. */
export function requiredBy(files: string[], cwd: string): { helpers: string[]; required: string[] } {
  const [always, ever] = [new Set<string>(), new Set<string>()];
  for (const file of files) {
    const text = textOf(file);
    const top = relative(cwd, file).split('/')[0];
    for (const [line] of text.matchAll(REQUIRE))
      for (const name of namesIn(line)) always.add(`${top}/${name}.rb`);
    for (const [line] of text.matchAll(ANY_REQUIRE)) for (const name of namesIn(line)) ever.add(name);
  }
  return {
    helpers: HELPERS.filter((path) => always.has(path) && existsSync(join(cwd, path))),
    required: files.filter((file) => ever.has(basename(file, '.rb'))).map((file) => relative(cwd, file)),
  };
}

function namesIn(line: string): string[] {
  return [...line.matchAll(/["']([^"']+)["']/g)].map(([, path = '']) => basename(path, '.rb'));
}
