// How a Python project is known, and a Ruby one that has no Gemfile.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { namesIn } from '../base/fs/read-or-empty.ts';

const PYTHON = /^(\.?pytest\.(ini|toml)|pyproject\.toml|setup\.(py|cfg)|tox\.ini|manage\.py)$/;
/** These are also found in folders of docs, tools and tests, so they count only beside tests. */
const PYTHON_BESIDE_TESTS = /^(requirements.*\.txt|Pipfile)$/;
const RUBY = /^(\.rspec|.+\.gemspec)$/;
const RUBY_BESIDE_TESTS = /^Rakefile$/;
const TEST_FOLDER = /^(tests?|spec)$/;
const TEST_FILE = /^test.*\.(py|rb)$|_(test|spec)\.(py|rb)$/;

/** With `bundled`, a Gemfile in the folder or above it marks the Ruby project. */
export function hasOtherProject(folder: string, bundled: boolean): boolean {
  const names = namesIn(folder);
  const has = (pattern: RegExp): boolean => names.some((name) => pattern.test(name));
  if (has(PYTHON) || (!bundled && has(RUBY))) return true;
  const hasTests = !TEST_FOLDER.test(basename(folder)) && (has(TEST_FOLDER) || has(TEST_FILE));
  return hasTests && (has(PYTHON_BESIDE_TESTS) || (!bundled && has(RUBY_BESIDE_TESTS)));
}

/**
 * With no sign at all: what holds the folder of Python or Ruby tests that we are in. `folders` lead from the
 * working folder upwards, and must end at a git root.
 */
export function projectAboveTests(folders: string[]): string | undefined {
  const [cwd = '', top = cwd] = [folders[0], folders.at(-1)];
  if (!existsSync(join(top, '.git')) || !namesIn(cwd).some((name) => /\.(py|rb)$/.test(name)))
    return undefined;
  const inner = folders.slice(0, -1);
  // Python imports a package from the folder above it.
  const outermost = inner.findLast(
    (folder) => TEST_FOLDER.test(basename(folder)) || existsSync(join(folder, '__init__.py')),
  );
  return outermost && dirname(outermost);
}
