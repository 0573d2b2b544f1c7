import assert from 'node:assert/strict';
import { test } from 'node:test';
import { meeting } from '../support/meeting.ts';
import { assertExit, project } from '../support/project.ts';
import { assertLocalPaths, assertSameReport, junitCases } from './support.ts';

test('jest-junit and --json list the same tests from two listeners as natively', async (t) => {
  const meets = `test('meets', async () => { ${meeting(t, 2)} }, 90_000);`;
  const { app } = await assertSameReport(t, {
    framework: 'jest-30',
    files: {
      'package.json': {
        scripts: { test: 'jest --json --outputFile=out.json' },
        jest: { transform: {}, reporters: ['default', ['jest-junit', { reportTestSuiteErrors: 'true' }]] },
      },
      'a.test.js': `${meets} describe('group', () => { test.skip('skipped', () => {}); test.todo('todo'); });`,
      'b.test.js': `${meets} test('fails', () => expect(1).toBe(2));`,
      'broken.test.js': `throw new Error('cannot load');`,
    },
    native: ['npm', 'test'],
    exitCode: 1,
    read: ({ read }) => [
      ...junitCases(read('junit.xml')),
      Object.entries(JSON.parse(read('out.json'))).filter(([name]) => /^num|^success/.test(name)),
    ],
  });
  assertLocalPaths(app.read('junit.xml'), app);
});

test('a reporter that fails the run is believed, also when the cache skips every file', async (t) => {
  const gate = `module.exports = class {
    onRunComplete(_, results) {
      require('fs').appendFileSync('seen.txt', results.numTotalTests + '\\n');
    }
    onTestResult(_, result) { this.logged ||= result.console?.length; }
    getLastError() { if (this.logged) return new Error('logging is not allowed'); }
  };`;
  const files = {
    'package.json': { jest: { transform: {}, reporters: ['./gate.js'] } },
    'gate.js': gate,
    'a.test.js': `test('a', () => console.log('hello'));`,
    'b.test.js': `test('b', () => {});`,
  };
  const app = project(t, files, { framework: 'jest-29' });
  for (const cached of [0, 2]) {
    const run = await app.start(['--cache', '--runner', 'jest']);
    assertExit(run, 1);
    assert.match(run.output, /reporters \(gate\.js\) failed the run\.\s+logging is not allowed/);
    assert.deepEqual([run.report.totals.files.passed, run.report.totals.files.cached], [2, cached]);
  }
  assert.equal(app.read('seen.txt'), '2\n2\n');
});

test('reporters are told of a file that crashed, and one that only prints is named in the summary', async (t) => {
  const files = {
    'package.json': {
      scripts: { test: 'jest --json' },
      jest: { transform: {}, reporters: [['jest-junit', { reportTestSuiteErrors: 'true' }]] },
    },
    'dies.test.js': `test('dies', () => process.kill(process.pid, 'SIGKILL'));`,
  };
  const app = project(t, files, { framework: 'jest-30' });
  const run = await app.start();
  assertExit(run, 1);
  assert.match(app.read('junit.xml'), /<error>[^]*before the file had finished/);
  assert.match(run.output, /Unrun +the reporter --json: did not run\n +It would print/);
});
