import assert from 'node:assert/strict';
import { dirname, join, relative } from 'node:path';
import { test } from 'node:test';
import { stateFolderOf } from '../../src/config/project.ts';
import { project } from '../support/project.ts';

/** Each row is the project's folder, the working folder, the files, and any `--config`. */
function assertRoots(t, rows) {
  for (const [root, cwd, paths, config] of rows) {
    const { dir } = project(t, Object.fromEntries(paths.split(' ').map((path) => [path, ''])));
    const found = dirname(stateFolderOf({ cwd: join(dir, cwd), env: { HOME: join(dir, 'home') }, config }));
    assert.equal(relative(dir, found) || '.', root, paths);
  }
}

test('a Python project, or a Ruby one with no Gemfile, is found from a subfolder and below a package.json', (t) => {
  assertRoots(t, [
    ['api', 'api', '.git package.json api/pytest.ini'],
    ['api', 'api/shop', 'package.json api/manage.py api/shop/tests.py'],
    ['api', 'api', 'package.json api/requirements.txt api/tests/test_a.py'],
    ['.', 'tests/unit', 'pyproject.toml tests/requirements.txt tests/test_a.py tests/unit/test_b.py'],
    ['gem', 'gem/test', 'package.json gem/Rakefile gem/test/a_test.rb'],
    ['.', 'tests/unit', '.git tests/unit/test_a.py'],
    ['.', 'shop/tests', '.git shop/__init__.py shop/tests/test_a.py'],
    ['b', 'a', 'a/setup.py b/setup.py b/gorgon.json', '../b/gorgon.json'],
  ]);
});

test('other projects keep their folder', (t) => {
  assertRoots(t, [
    ['.', 'api', 'gorgon.json api/pytest.ini'],
    ['web', 'web', 'pyproject.toml web/package.json'],
    ['.', 'docs', 'package.json docs/requirements.txt'],
    ['.', 'engine', 'Gemfile engine/engine.gemspec engine/Rakefile engine/test/a_test.rb'],
    ['.', '.', 'package.json ci/tox.ini ci/fast.json', 'ci/fast.json'],
    ['go', 'go', 'pyproject.toml go/go.json', 'go.json'],
    ['tests', 'tests', 'setup.py tests/.gorgon/runtimes.json'],
    ['test', 'test', '.git test/a.test.js'],
    ['home/app', 'home/app', 'home/setup.cfg home/app/test_a.py'],
  ]);
});
