import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';

const config = (command, files = ['*.sh']) => ({ runner: 'command', command, files });

/** Each file's status, then its tests. */
const outcomes = ({ report }) =>
  Object.fromEntries(
    report.files.map(({ path, status, tests }) => [
      path,
      [status, ...tests.map((one) => `${one.status} ${one.name}`)],
    ]),
  );

test('a file is judged by its exit code, and by its TAP or JUnit output if it has any', async (t) => {
  const run = await project(t, {
    'gorgon.json': config(['sh', '{file}']),
    '-x $(exit 1).sh': 'echo ok; echo "ok  \tpackage 0.1s"',
    'fails.sh': 'echo the reason >&2; exit 2',
    'killed.sh': 'echo 1..2; echo ok 1 - a; kill -KILL $$',
    'missing.sh': 'no-such-program-here',
    'short.sh': 'echo 1..2; echo ok 1 - a',
    'tap.sh': 'echo 1..2; echo ok 1 - a; echo not ok 2 - b',
    'tap-then-exit.sh': 'echo 1..1; echo ok 1 - a; exit 1',
    'xml.sh': `echo '<testsuite><testcase name="a"/></testsuite>'`,
    'leaves.sh': 'sleep 600 &',
  }).start();
  assertExit(run, 1);
  assert.deepEqual(outcomes(run), {
    '-x $(exit 1).sh': ['passed', 'passed -x $(exit 1).sh'],
    'fails.sh': ['failed', 'failed fails.sh'],
    'killed.sh': ['crashed', 'passed a'],
    'missing.sh': ['failed'],
    'short.sh': ['failed', 'passed a'],
    'tap.sh': ['failed', 'passed a', 'failed b'],
    'tap-then-exit.sh': ['failed', 'passed a'],
    'xml.sh': ['passed', 'passed a'],
    'leaves.sh': ['passed', 'passed leaves.sh'],
  });
  for (const text of [/the reason/, /SIGKILL/, /code 127/, /planned 2 tests/]) assert.match(run.output, text);
});

test('with {junit}, a missing or broken report fails the file', async (t) => {
  const run = await project(t, {
    'gorgon.json': config(['sh', '{file}', '{junit}']),
    'good.sh': `echo '<testsuite><testcase name="a"/></testsuite>' > "$1"`,
    'broken.sh': `echo '<testsuite><testcase name="a"/>' > "$1"`,
    'silent.sh': 'true',
  }).start(['--workers', '1']);
  assertExit(run, 1);
  assert.deepEqual(outcomes(run), {
    'good.sh': ['passed', 'passed a'],
    'broken.sh': ['failed'],
    'silent.sh': ['failed'],
  });
});

test("Node's own TAP and JUnit reports are read alike, whatever NODE_TEST_CONTEXT says", async (t) => {
  const node = [process.execPath, '--test'];
  const junit = [...node, '--test-reporter=junit', '--test-reporter-destination={junit}', '{file}'];
  const run = await project(t, {
    'gorgon.json': {
      suites: [
        { name: 'tap', ...config([...node, '--test-reporter=tap', '{file}'], ['a.js']) },
        { name: 'junit', ...config(junit, ['a.js']) },
      ],
    },
    'a.js': `const { describe, it } = require('node:test');
      describe('tax', () => { it('adds', () => {}); it('rounds', () => { throw new Error('off by one'); }); it.skip('waits'); });`,
  }).start([], { env: { NODE_TEST_CONTEXT: 'child-v8' } });
  assertExit(run, 1);
  assert.equal(run.report.files.length, 2);
  for (const { tests } of run.report.files) {
    assert.deepEqual(
      tests.map(({ name, status }) => `${status} ${name}`),
      ['passed tax adds', 'failed tax rounds', 'skipped tax waits'],
    );
    assert.match(tests[1].message, /off by one/);
  }
});

test('a program that is missing ends the run with one error', async (t) => {
  const files = { 'gorgon.json': config(['no-such-program-here', '{file}']), 'a.sh': '', 'b.sh': '' };
  const run = await project(t, files).start();
  assertExit(run, 3);
  assert.equal(run.output.match(/no-such-program-here was not found/g)?.length, 1, run.output);
});

test('when the files are the programs, one that cannot start fails alone', async (t) => {
  const app = project(t, { 'gorgon.json': config(['{file}']), 'a.sh': '#!/bin/sh\n', 'b.sh': '#!/bin/sh\n' });
  chmodSync(join(app.dir, 'a.sh'), 0o755);
  const run = await app.start();
  assertExit(run, 1);
  assert.deepEqual(outcomes(run), { 'a.sh': ['passed', 'passed a.sh'], 'b.sh': ['failed'] });
  assert.match(run.output, /chmod \+x/);
});
