// A failure on a path that did not travel says so.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { CONFIG, PYTHON } from '../runners/pytest/python.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, writeFiles } from '../support/project.ts';

const job = { install: false, sync: { exclude: ['gen/', '*.csv', '/tmp/'] } };

/** From each path that the run names to its advice. */
function hintsOf({ report }) {
  const notes = report.notes.filter(({ kind }) => kind === 'not_synced');
  return Object.fromEntries(notes.map(({ what, advice }) => [what, advice]));
}

const assertNames = (run, paths) =>
  assert.deepEqual(Object.keys(hintsOf(run)).toSorted(), paths.toSorted(), run.output);

const nodeTest = (body) => `const fs = require('fs'); require('node:test')('a', () => { ${body} });`;

test('the summary names a missing path with its cause, and nothing else', async (t) => {
  const pool = cluster(t);
  await pool.listener('box', { slots: 2 });
  const app = project(t, {
    'gorgon.json': { runner: 'node', job: { sync: job.sync } },
    'package.json': {},
    'data/my list.csv': '',
    'data/unrelated.csv': '',
    'src/gen/client.js': '',
    'src/api.js': "require('./gen/client');",
    'tmp/other': '',
    '.turbo/note': '',
    'node_modules/.package-lock.json': {},
    'node_modules/undeclared/index.js': '',
    'read.test.js': nodeTest("fs.readFileSync('data/my list.csv');"),
    'require.test.js': "require('./src/api');",
    'package.test.js': "require('undeclared');",
    'outside.test.mjs': "import '../shared/util.mjs';",
    'link.test.js': nodeTest("fs.readFileSync('linked/a.txt');"),
    'write.test.js': nodeTest("fs.writeFileSync('tmp/new.txt', '');"),
    'default.test.js': nodeTest("fs.readFileSync(__dirname + '/.turbo/note');"),
    'nowhere.test.js': nodeTest("fs.readFileSync('src/gen/nowhere.txt');"),
    'unrelated.test.js':
      nodeTest(`try { fs.readFileSync('data/unrelated.csv'); } catch (error) { console.log(error); }
      throw new Error('expected data/unrelated.csv in tmp, but the user was not found');`),
  });
  const shared = join(dirname(app.dir), 'shared');
  writeFiles(shared, { 'util.mjs': '', 'a.txt': '' });
  fs.symlinkSync('../shared', join(app.dir, 'linked'));

  const run = await app.start(pool.flags);
  assertExit(run, 1);
  const expected = {
    'data/my list.csv': /^"\*\.csv" in job.sync.exclude/,
    'src/gen/client.js': /^"gen\/" in job.sync.exclude/,
    tmp: /^"\/tmp\/" in job.sync.exclude/,
    '.turbo/note': /by default\. Add "\/.turbo" to job.sync.include/,
    'node_modules/undeclared': /Add the package to package.json/,
    [join(shared, 'util.mjs')]: /outside the project/,
    'linked/a.txt': /^linked is a link to \.\.\/shared/,
  };
  assertNames(run, Object.keys(expected));
  for (const [path, advice] of Object.entries(expected)) assert.match(hintsOf(run)[path], advice);
  assert.match(
    run.output.slice(run.output.lastIndexOf('\nFiles ')),
    /my list.csv: exists here, but was not synced/,
  );
});

test("a test that needs git's history is told how to get it, and that works", async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const config = { runner: 'command', command: ['sh', '{file}'], files: ['a.sh'] };
  const app = project(t, { 'gorgon.json': config, 'a.sh': '' });
  const git = 'git -c user.name=t -c user.email=t@example.com';
  const history = `git init -q; git add .; ${git} commit -qm first; git tag v1; ${git} commit -qm second --allow-empty`;
  assertExit(await app.run(['sh', '-ec', history]), 0);
  const questions = ['git describe --tags', 'git diff --name-only', 'git log -1 HEAD~'];
  const ask = (...lines) => (app.write({ 'a.sh': lines.join(' && ') }), app.start(pool.flags));

  for (const question of questions)
    assert.match(hintsOf(await ask(question))['.git'], /Add "\/\.git" to job.sync.include/, question);
  app.write({ 'gorgon.json': { ...config, job: { sync: { include: ['/.git'] } } } });
  assertExit(await ask(...questions), 0);
  assertNames(await ask('git log no-such-branch'), []);
});

test("Jest's and Vitest's imports are traced, with or without an extension", async (t) => {
  const pool = cluster(t);
  await pool.listener('box', { slots: 2 });
  for (const [framework, script, load] of [
    ['jest-30', 'jest', (name) => `require('${name}');`],
    ['vitest-3', 'vitest run --globals', (name) => `import '${name}';`],
    ['vitest-4', 'vitest run --globals', (name) => `import '${name}';`],
  ]) {
    const files = {
      'gorgon.json': { job },
      'package.json': {
        scripts: { test: script },
        jest: { moduleNameMapper: { '^@/(.*)': '<rootDir>/src/$1' } },
      },
      'src/gen/aliased.js': '',
      'test/aliased.test.js': load('@/gen/aliased'),
      'src/gen/a.ts': '',
      'src/gen/b/index.js': '',
      'src/api.js': load('./gen/a'),
      'test/a.test.js': load('../src/api'),
      'test/b.test.js': load('../src/gen/b'),
      'test/gen/c.test.js': "test('c', () => {});",
    };
    const run = await project(t, files, { framework }).start(pool.flags);
    assertExit(run, 1);
    assertNames(run, ['src/gen/a.ts', 'src/gen/aliased.js', 'src/gen/b/index.js', 'test/gen/c.test.js']);
  }
});

test("Python's, Ruby's and the shells' wordings are traced", async (t) => {
  const pool = cluster(t);
  await pool.listener('box', { slots: 2 });
  const cases = {
    'gen/run.sh': './gen/run.sh',
    'gen/lib.sh': '. ./gen/lib.sh',
    'gen/bash.sh': 'bash -c "source gen/bash.sh"',
    'gen/in': 'cd gen/in',
    'cat.csv': 'cat cat.csv',
    'ls.csv': 'ls ls.csv',
    'lib/gen/client.rb': `ruby -Ilib -e 'require "gen/client"'`,
    'gen/near.rb': 'ruby near.rb',
    'ruby.csv': `ruby -e 'File.read("ruby.csv")'`,
    'python.csv': `${PYTHON} -c 'open("python.csv")'`,
    'pkg/gen': `${PYTHON} -c 'from pkg import gen'`,
    'env/lib/python3.9/site-packages/only_here.py': `${PYTHON} -c 'import only_here'`,
    'env/bin/only-here': 'only-here',
  };
  const scripts = Object.values(cases).map((line, index) => [`t/${index}.sh`, line]);
  const app = project(t, {
    ...Object.fromEntries(
      Object.keys(cases).map((path) => [/\/(in|gen)$/.test(path) ? `${path}/a` : path, '']),
    ),
    ...Object.fromEntries(scripts),
    'gorgon.json': { job, command: ['sh', '{file}'], files: ['t/*.sh'] },
    'near.rb': "require_relative 'gen/near'",
    'pkg/__init__.py': '',
    'env/pyvenv.cfg': '',
  });
  // A run names at most ten.
  for (const [from, to] of [
    [0, 7],
    [7, 13],
  ]) {
    const run = await app.start([...pool.flags, ...scripts.slice(from, to).map(([path]) => path)]);
    assertNames(run, Object.keys(cases).slice(from, to));
    if (to === 13) assert.match(hintsOf(run)['env/bin/only-here'], /^env is a virtualenv/);
  }
});

test('a framework that cannot start on the listener says what it lacks', async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const pytest = project(t, {
    'gorgon.json': { ...CONFIG, job, runner: 'pytest' },
    'conftest.py': 'import app.gen.settings',
    'app/__init__.py': '',
    'app/gen/settings.py': '',
    'test_a.py': 'def test_a(): pass',
  });
  const files = {
    'gorgon.json': { job },
    'package.json': { scripts: { test: 'jest' }, jest: { setupFiles: ['./gen/set-up.js'] } },
    'gen/set-up.js': '',
    'a.test.js': "test('a', () => {});",
  };
  const jest = project(t, files, { framework: 'jest-30' });
  for (const [app, path] of [
    [pytest, 'app/gen'],
    [jest, 'gen/set-up.js'],
  ]) {
    const run = await app.start(pool.flags);
    assert.notEqual(run.exitCode, 0);
    assertNames(run, [path]);
    assert.match(run.output, /exists here, but was not synced/);
  }
});

test("in a monorepo, a sibling's path is traced too", async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const repo = project(t, {
    'package.json': { private: true, workspaces: ['app', 'lib'] },
    'lib/package.json': { name: 'lib' },
    'lib/.turbo/note': '',
    'app/package.json': { name: 'app', scripts: { test: 'node --test' } },
    'app/gorgon.json': { job: { sync: job.sync } },
    'app/own.csv': '',
    'app/a.test.js': nodeTest("fs.readFileSync(require('path').resolve('../lib/.turbo/note'));"),
    'app/b.test.js': nodeTest("fs.readFileSync('own.csv');"),
  });
  assertNames(await repo.start(pool.flags, { cwd: 'app' }), ['../lib/.turbo/note', 'own.csv']);
});
