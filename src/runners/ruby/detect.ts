// What can be told of a Ruby project from its files, without starting Ruby.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    // Most often there is no Gemfile.lock. Bundler reports one that exists and cannot be read.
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
    // A folder that is missing or unreadable shows no sign of tests.
    return false;
  }
}

/** `_spec.rb` is RSpec's, unless the bundle has only minitest to run it. */
export function specsAreRSpec(folder: string): boolean {
  const lock = textOf(join(folder, 'Gemfile.lock'));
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
