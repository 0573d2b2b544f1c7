import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { LIMITS } from '../../../src/base/limits.ts';
import { loadProject } from '../../../src/config/project.ts';
import { refuseTooMany } from '../../../src/originator/plan/list-suite.ts';
import { planJob } from '../../../src/originator/plan/plan.ts';
import { chooseTests } from '../../../src/project/project.ts';
import { project } from '../../support/project.ts';

async function plan({ dir }, paths = [], { cwd = '.', env = {}, frameworkArgs = [], runner } = {}) {
  const notices = [];
  const where = { cwd: join(dir, cwd), env };
  const request = {
    ...where,
    settings: loadProject({ ...where, runner }),
    paths,
    frameworkArgs,
    signal: new AbortController().signal,
    notify: (level, message) => notices.push(`${level}: ${message}`),
  };
  const { suites: chosen } = await chooseTests(request);
  const { suites, files } = await planJob({
    ...request,
    suites: chosen,
    pathsMet: new Set(),
    hasAllPaths: true,
  });
  return { suites, files, notices, paths: files.map(({ path }) => path) };
}

const command = ['sh', '{file}'];
const empty = (...paths) => Object.fromEntries(paths.map((path) => [path, '']));

test('globs choose each file once, leave out exclusions and node_modules, and follow no loop', async (t) => {
  const app = project(t, {
    'gorgon.json': { command, files: ['**/*.t', './t/a.t', '(x)/[id].sh', '!./t/skip', 'gone/*.t'] },
    ...empty('t/a.t', 't/skip/b.t', 'node_modules/c.t', '(x)/[id].sh', '(x)/i.sh', 'folder.t/inner'),
  });
  symlinkSync('..', join(app.dir, 't/loop'));
  symlinkSync('a.t', join(app.dir, 't/link.t'));
  const { paths, notices } = await plan(app);
  assert.deepEqual(paths, ['(x)/[id].sh', 't/a.t', 't/link.t']);
  assert.deepEqual(notices, ['warning: No file matches gone/*.t of "files".']);
});

test('paths are files, folders or globs, relative to where the command is typed', async (t) => {
  const app = project(t, {
    'gorgon.json': { command, files: 't/**/*.t' },
    ...empty(
      't/[id].t',
      't/i.t',
      't/-x.t',
      't/sub/a.t',
      't/sub/b.t',
      't/sub/notes.md',
      't/sub2/c.t',
      'extra.sh',
    ),
  });
  const chosen = async (...paths) => (await plan(app, paths, { cwd: 't' })).paths;
  assert.deepEqual(await chosen('[id].t', '-x.t'), ['t/-x.t', 't/[id].t']);
  assert.deepEqual(await chosen('sub/', 'sub/a.t'), ['t/sub/a.t', 't/sub/b.t']);
  assert.deepEqual(await chosen('sub*/[ac].*'), ['t/sub/a.t', 't/sub2/c.t']);
  assert.deepEqual(await chosen('../extra.sh', join(app.dir, 't/i.t')), ['extra.sh', 't/i.t']);
  await assert.rejects(chosen('i.t', 'nope.t'), /No file or folder matches nope\.t/);
  assert.deepEqual(await chosen('i.t', '**/*.md'), ['t/i.t', 't/sub/notes.md']);
  await assert.rejects(
    chosen(join(project(t, empty('far.t')).dir, 'far.t')),
    /far\.t is outside the project/,
  );
});

test('no files, a file outside the project and too many files are errors', async (t) => {
  const app = project(t, { 'in/gorgon.json': { command, files: ['a/*.t', '!b'] }, 'out.t': '' });
  await assert.rejects(plan(app, [], { cwd: 'in' }), /No test files match a\/\*\.t, !b in /);
  app.write({ 'in/gorgon.json': { command, files: '../*.t' } });
  await assert.rejects(plan(app, [], { cwd: 'in' }), /out\.t is outside the project/);
  assert.throws(() => refuseTooMany(LIMITS.filesInJob + 1), /at most 250,000 files/);
});

test('the slowest suite and file go first, and a new file is placed by its size', async (t) => {
  const app = project(t, {
    'gorgon.json': { command, files: '*.t', suites: [{ cwd: 'quick' }, { cwd: 'slow' }] },
    '.gorgon/runtimes.json': { 'slow/a.t': 1, 'slow/b.t': 30, 'slow/c.t': 2, 'quick/d.t': 5 },
    ...Object.fromEntries(
      ['slow/a.t', 'slow/b.t', 'slow/c.t', 'quick/d.t'].map((path) => [path, '#'.repeat(100)]),
    ),
    'slow/big.t': '#'.repeat(400),
    'slow/tiny.t': '#',
  });
  const { paths, files } = await plan(app);
  assert.deepEqual(paths, ['slow/b.t', 'slow/big.t', 'slow/c.t', 'slow/a.t', 'slow/tiny.t', 'quick/d.t']);
  assert.deepEqual(files.slice(0, 2), [
    { suite: 1, path: 'slow/b.t', name: { path: 'slow/b.t', suite: 'slow' }, expectedMs: 30_000 },
    { suite: 1, path: 'slow/big.t', name: { path: 'slow/big.t', suite: 'slow' } },
  ]);

  app.write({ '.gorgon/runtimes.json': 'damaged' });
  assert.equal((await plan(app)).paths[0], 'slow/big.t');
});

test('paths leave out the suites that they do not touch, and an empty suite is otherwise an error', async (t) => {
  const app = project(t, {
    'gorgon.json': { command, files: '*.t', suites: [{ cwd: 'a' }, { cwd: 'b' }] },
    ...empty('a/notes.md', 'b/x.t', 'b/y.sh', 'z.sh'),
  });
  const { suites, files } = await plan(app, ['b/y.sh']);
  assert.deepEqual(
    [suites.map(({ name }) => name), files.map(({ suite, path }) => [suite, path])],
    [['b'], [[0, 'b/y.sh']]],
  );
  await assert.rejects(plan(app, ['z.sh']), /No suite will run z\.sh/);
  await assert.rejects(plan(app), /Suite a: No test files match \*\.t/);
});

test("only named variables travel, and never the broker's", async (t) => {
  const app = project(t, {
    'package.json': { scripts: { test: 'A=script B=script LEAK=$GORGON_URL node --test' } },
    'gorgon.json': { env: { A: 'config' }, pass_env: ['B', 'C', 'UNSET', 'GORGON_URL'] },
    'a.test.js': '',
  });
  const env = { B: 'shell', C: 'shell', D: 'shell', GORGON_URL: 'amqp://ci:hunter2@mq' };
  const { suites } = await plan(app, [], { env });
  const own = Object.entries(suites[0].env).filter(([name]) => !/^(npm_|NODE$|INIT_CWD)/.test(name));
  assert.deepEqual(Object.fromEntries(own), { A: 'config', B: 'script', C: 'shell', LEAK: '' });
});

test('the test script decides the runner, and the user is told what was taken', async (t) => {
  const app = project(t, {
    'package.json': {
      scripts: { test: 'TZ=UTC node --test spec/*.js' },
      devDependencies: { jest: '30' },
    },
    ...empty('spec/a.js', 'other.test.js'),
  });
  const { suites, paths, notices } = await plan(app);
  assert.deepEqual([suites[0].runner, paths], ['node', ['spec/a.js']]);
  assert.deepEqual(notices, ['info: From the test script: TZ=UTC node --test spec/*.js']);
});

test('no framework, several, or two calls with no script to run them is an error that says what to do', async (t) => {
  const app = project(t, { 'package.json': {} });
  await assert.rejects(plan(app), { message: /Found no test framework/, hint: /--runner/ });
  app.write({ 'package.json': { devDependencies: { jest: '30', mocha: '11' } } });
  await assert.rejects(plan(app), {
    message: /Several test frameworks fit .*: jest, mocha/,
    hint: /--runner/,
  });
  app.write({ 'package.json': { scripts: { test: 'node --test a.js && node --test b.js' } } });
  app.write({ 'gorgon.json': { script: false } });
  await assert.rejects(plan(app), { message: /runs tests more than once/, hint: /"suites"/ });
  app.write({ 'package.json': '{' });
  await assert.rejects(plan(app), /Cannot read .*package\.json/);
});
