import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';

const command = ['sh', '{file}'];
const empty = (...paths) => Object.fromEntries(paths.map((path) => [path, '']));

async function list(app, ...paths) {
  const run = await app.gorgon(['start', '--list', ...paths]);
  assertExit(run, 0);
  return run.stdout.trim().split('\n').toSorted().join(' ');
}

test('"files" stands for folders only with a closing slash, or where it matches no file', async (t) => {
  const app = project(t, empty('t/a.sh', 't/data/x', 'pkg/a/b/x', 'pkg/c/x'));
  const listFor = (files, ...paths) => {
    app.write({ 'gorgon.json': { command, files } });
    return list(app, ...paths);
  };
  assert.equal(await listFor(['t/*', 'pkg/*']), 't/a.sh');
  assert.match((await app.gorgon(['start', '--list'])).stderr, /To run them, write pkg\/\*\//);
  assert.equal(await listFor(['t/*', 'pkg/*/']), 'pkg/a pkg/c t/a.sh');
  assert.equal(await listFor(['.', './t', 'pkg/*']), '. pkg/a pkg/c t');
  assert.equal(await listFor(['pkg/**/', '!pkg/c']), 'pkg pkg/a pkg/a/b');
  assert.equal(await list(app, './pkg/a/', 't'), 'pkg/a pkg/a/b t');
  assert.equal(await listFor(['**/'], '**/', '!pkg', '!t/data'), '. t');
});

test('a command with no "files" takes them from the command line', async (t) => {
  const app = project(t, { 'gorgon.json': { command }, ...empty('t/a.sh', 't/b.sh', 't/data/x', 'pkg/c/x') });
  assert.equal(await list(app, 't/*', '!t/b.sh'), 't/a.sh');
  assert.equal(await list(app, 'pkg/*', '.'), '. pkg/c');
});

test('a glob that matches some of the suite only narrows it, and ! excludes', async (t) => {
  const app = project(t, {
    'gorgon.json': { command, files: 't/*.t' },
    ...empty('t/a.t', 't/b.t', 't/lib/h.t'),
  });
  assert.equal(await list(app, 't/**/*.t'), 't/a.t t/b.t');
  assert.equal(await list(app, '!t/a.t'), 't/b.t');
  assert.match((await app.gorgon(['start', '--list', 't/**/*.t'])).stderr, /does not include t\/lib\/h\.t/);
  for (const paths of [['t/**/*.t', '!t/?.t'], ['t/lib']])
    assert.match((await app.gorgon(['start', ...paths])).stderr, /No test file matches/);
});

const OUTSIDE = [
  { runner: 'node', end: 'js', source: "require('node:test')('a', () => {});" },
  { runner: 'mocha', framework: 'mocha-11', end: 'js', source: "it('a', () => {});" },
  { runner: 'pytest', end: 'py', source: 'def test_a(): pass' },
  { runner: 'rspec', end: 'rb', source: "RSpec.describe('a') { it('b') {} }" },
  { runner: 'minitest', end: 'rb', source: "require 'minitest/autorun'\ndescribe('a') { it('b') {} }" },
];
for (const { runner, framework, end, source } of OUTSIDE) {
  test(`a glob runs files that ${runner}'s own search lacks`, async (t) => {
    const files = { [`checks/deep/one.${end}`]: source, [`checks/helper.${end}`]: 'not code' };
    const app = project(t, { 'gorgon.json': { runner }, ...files }, { framework });
    const run = await app.start([`checks/**/*.${end}`, '!**/helper.*']);
    assertExit(run, 0);
    assert.deepEqual(
      run.report.files.map(({ path, tests }) => [path, tests.length]),
      [[`checks/deep/one.${end}`, 1]],
    );
  });
}

test('a glob of files that the framework refuses is an error', async (t) => {
  const files = {
    'package.json': {},
    'gorgon.json': { runner: 'jest' },
    ...empty('a.test.js', 'checks/one.js'),
  };
  const run = await project(t, files, { framework: 'jest-30' }).gorgon(['start', 'checks/*.js']);
  assertExit(run, 3);
  assert.match(run.stderr, /No test file matches checks/);
});

test('a glob that expands without bound is refused in the config and on the command line', async (t) => {
  const glob = '{a,b}'.repeat(40);
  const app = project(t, empty('a.sh'));
  const runs = [
    [{ files: [glob] }],
    [{ split: [glob] }],
    [{ artifacts: [glob] }],
    [{}, glob],
    [{}, `!${glob}`],
  ];
  for (const [config, ...paths] of runs) {
    app.write({ 'gorgon.json': { command, files: ['*.sh'], ...config } });
    const run = await app.gorgon(['start', ...paths]);
    assertExit(run, 3);
    assert.match(run.stderr, /expands to more than 10,000 patterns/);
  }
});
