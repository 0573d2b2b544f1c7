import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../support/project.ts';

test('with no config, the test script gives the arguments and variables, and the run is remembered', async (t) => {
  const app = project(
    t,
    {
      'package.json': { scripts: { test: 'ZONE=UTC mocha -r ./boot.js spec/*.js' } },
      'boot.js': 'globalThis.booted = true;',
      'spec/good.js': `it('sees both', () => require('node:assert').ok(booted && process.env.ZONE === 'UTC'));`,
      'spec/bad.js': `it('fails', () => { throw new Error('no'); });`,
    },
    { framework: 'mocha-11' },
  );
  const run = await app.start();
  assertExit(run, 1);
  assert.deepEqual([run.file('spec/good.js').status, run.file('spec/bad.js').status], ['passed', 'failed']);
  assert.match(run.output, /From the test script: ZONE=UTC mocha -r \.\/boot\.js spec\/\*\.js/);
  assert.deepEqual(JSON.parse(app.read('.gorgon/failed.json')), ['spec/bad.js']);

  const again = await app.start(['good.js'], { cwd: 'spec' });
  assertExit(again, 0);
  assert.deepEqual(
    again.report.files.map(({ path }) => path),
    ['spec/good.js'],
  );
  assert.deepEqual(Object.keys(JSON.parse(app.read('.gorgon/runtimes.json'))).toSorted(), [
    'spec/bad.js',
    'spec/good.js',
  ]);
});

test('suites of different frameworks run in one job, slowest first', async (t) => {
  const app = project(t, {
    'gorgon.json': { suites: [{ cwd: 'api' }, { name: 'shell', command: 'sh {file}', files: '*.sh' }] },
    '.gorgon/runtimes.json': { 'a.sh': 1, 'b.sh': 9, 'api/c.test.js': 5 },
    'api/package.json': { scripts: { test: 'node --test' } },
    'api/c.test.js': `require('node:test')('c', () => require('node:fs').appendFileSync('../order', 'c\\n'));`,
    'a.sh': 'echo a >> order',
    'b.sh': 'echo b >> order',
  });
  const run = await app.start(['--workers', '1']);
  assertExit(run, 0);
  assert.equal(app.read('order'), 'b\na\nc\n');
  assert.deepEqual([run.file('a.sh').suite, run.file('api/c.test.js').suite], ['shell', 'api']);
});

test('a file that the framework refuses, and globs that match nothing, exit 3', async (t) => {
  const app = project(
    t,
    {
      'package.json': { jest: { testPathIgnorePatterns: ['ignored'] } },
      'a.test.js': `test('a', () => {});`,
      'ignored.test.js': `test('b', () => {});`,
    },
    { framework: 'jest-30' },
  );
  const refused = await app.start(['a.test.js', 'ignored.test.js']);
  assertExit(refused, 3);
  assert.match(refused.output, /jest refuses to run ignored\.test\.js/);

  app.write({ 'gorgon.json': { files: 'spec/**/*.js' } });
  const none = await app.start();
  assertExit(none, 3);
  assert.match(none.output, /No test files match spec\/\*\*\/\*\.js/);
});

test('a project where no history can be written still runs', async (t) => {
  const app = project(t, {
    'gorgon.json': { command: 'sh {file}' },
    '.gorgon': 'a file, which stops root too',
    'a.sh': 'true',
  });
  const run = await app.start(['a.sh']);
  assertExit(run, 0);
  assert.equal(run.file('a.sh').status, 'passed');
  assert.match(run.output, /history was not saved/);
});
