// Decides which Python runner a folder is for. It runs on every start, so it reads few folders.
import { existsSync, readdirSync, type Dirent } from 'node:fs';
import { join } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';

const PYTEST_FILES = /^(\.?pytest\.(ini|toml)|conftest\.py)$/;
const MAY_MENTION_PYTEST = /^(pyproject\.toml|setup\.cfg|tox\.ini|requirements(-dev)?\.txt)$/;
const PYTHON_MANIFEST = /^(pyproject\.toml|setup\.(py|cfg)|tox\.ini|manage\.py|Pipfile|requirements.*\.txt)$/;
const OTHER_MANIFEST = /^(package\.json|Gemfile|Rakefile|.+\.gemspec)$/;
const TEST_FOLDER = /^tests?$/;
const NOT_TESTS = /^\.|^(node_modules|vendor|__pycache__|testdata|data)$|fixture/i;
const TEST_FILE = /^test.*\.py$|_test\.py$/;
const MOST_FOLDERS = 500;
const MOST_FILES = 200;

const DEFINES_TESTS = /^\s+(async )?def (test|runTest)|^def load_tests\(/m;
const USES_UNITTEST =
  /^\s*(import (\w+, *)*unittest\b(?!\.mock)|from unittest import (?!mock\s*$))|TestCase\b/m;
const IMPORTS_PYTEST = /^(import|from) pytest\b/m;
const PLAIN_TESTS = /^(async )?def test_(?!(suite|main)\()|^class Test\w*(\(\))?:/m;
const HAS_SUBCLASS = /^class \w+\((?!object\))[^)]/m;

export function pythonRunnerOf(folder: string): 'pytest' | 'unittest' | 'django' | undefined {
  const names = entriesOf(folder).map(({ name }) => name);
  if (usesPytest(folder, names)) return 'pytest';
  // Beside another language's manifest, only the usual places count: the rest are its tools and fixtures.
  const isGuest =
    names.some((name) => OTHER_MANIFEST.test(name)) && !names.some((name) => PYTHON_MANIFEST.test(name));
  const isDjango = names.includes('manage.py') && /django/i.test(textOf(join(folder, 'manage.py')));
  let found: 'pytest' | 'unittest' | undefined;
  let read = 0;
  for (const file of testFiles(folder, isGuest)) {
    const text = textOf(file);
    if (isDjango && HAS_SUBCLASS.test(text) && DEFINES_TESTS.test(text)) return 'django';
    // pytest runs unittest's tests too, so one file of its own decides.
    if (isPytestFile(file, text, isGuest)) found = 'pytest';
    else if (DEFINES_TESTS.test(text) && (USES_UNITTEST.test(text) || (!isGuest && HAS_SUBCLASS.test(text))))
      found ??= 'unittest';
    if ((found === 'pytest' && !isDjango) || ++read === MOST_FILES) break;
  }
  return found;
}

/** Whether unittest's search, from this folder through its packages, would come to a test. */
export function hasDiscoverableTests(folder: string): boolean {
  return entriesOf(folder).some((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return existsSync(join(path, '__init__.py')) && hasDiscoverableTests(path);
    if (entry.name === '__init__.py') return DEFINES_TESTS.test(textOf(path));
    return /^test\w*\.py$/.test(entry.name);
  });
}

function usesPytest(folder: string, names: string[]): boolean {
  return names.some((name) => {
    if (TEST_FOLDER.test(name)) return existsSync(join(folder, name, 'conftest.py'));
    if (MAY_MENTION_PYTEST.test(name)) return /^[^#\n]*\bpytest\b/m.test(textOf(join(folder, name)));
    return PYTEST_FILES.test(name);
  });
}

function isPytestFile(file: string, text: string, isGuest: boolean): boolean {
  if (!/\/test_[^/]*$|_test\.py$/.test(file)) return false;
  if (IMPORTS_PYTEST.test(text)) return true;
  if (!PLAIN_TESTS.test(text)) return false;
  // A helper's name may begin with `test_` too.
  const mayBeHelper = isGuest || text.includes('TestCase');
  return !mayBeHelper || (text.includes('TestCase') ? /^ {4}assert\b/m : /^\s+assert\b/m).test(text);
}

/** Searches the folder itself, its folders of tests and its Python packages, nearest first. */
function* testFiles(root: string, isGuest: boolean): Generator<string> {
  const queue = [{ folder: root, inTests: false }];
  for (const { folder, inTests } of queue) {
    const entries = entriesOf(folder);
    const isOtherProject =
      folder !== root &&
      entries.some(({ name }) =>
        /^(package\.json|pyproject\.toml|setup\.py|manage\.py|pyvenv\.cfg)$/.test(name),
      );
    for (const entry of isOtherProject ? [] : entries) {
      const { name } = entry;
      if (!entry.isDirectory()) {
        if (TEST_FILE.test(name)) yield join(folder, name);
        continue;
      }
      if (queue.length >= MOST_FOLDERS || NOT_TESTS.test(name)) continue;
      const isTests = TEST_FOLDER.test(name);
      const isUsual = isGuest ? isTests && folder === root : isTests || inTests || /^(src|apps)$/.test(name);
      const mayBePackage = !isGuest || entries.some((each) => inTests && each.name === '__init__.py');
      if (isUsual || (mayBePackage && existsSync(join(folder, name, '__init__.py'))))
        queue.push({ folder: join(folder, name), inTests: inTests || isTests });
    }
  }
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // No framework could find tests there either.
    return [];
  }
}
