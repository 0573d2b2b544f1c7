// What can be told of a Ruby project from its files, without starting Ruby.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';

const HELPERS = ['spec/spec_helper.rb', 'spec/rails_helper.rb', 'test/test_helper.rb', 'test/helper.rb'];
const REQUIRE = /^(.*?)\brequire(?:_relative)?\b(.*)$/gm;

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

/** In a suite that has RSpec, these files are still not its. As in lib/project.rb. */
export function hasTestName(file: string): boolean {
  return /_test\.rb$|^test[_-](?!.*_spec\.rb$)/.test(basename(file));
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
    const margin = /^[ \t]*(?=\S)/m.exec(text)?.[0];
    for (const [, before, rest = ''] of text.matchAll(REQUIRE)) {
      for (const name of namesIn(rest)) {
        ever.add(name);
        // One that is further in may be under a condition.
        if (before === margin) always.add(`${top}/${name}.rb`);
      }
    }
  }
  return {
    helpers: HELPERS.filter((path) => always.has(path) && existsSync(join(cwd, path))),
    required: files.filter((file) => ever.has(basename(file, '.rb'))).map((file) => relative(cwd, file)),
  };
}

function namesIn(line: string): string[] {
  return [...line.matchAll(/["']([^"']+)["']/g)].map(([, path = '']) => basename(path, '.rb'));
}
