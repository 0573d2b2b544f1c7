import assert from 'node:assert/strict';
import { test } from 'node:test';
import { meeting } from '../support/meeting.ts';
import { assertExit, project } from '../support/project.ts';
import { laterNode } from '../../scripts/later-nodes.js';
import { assertSameReport, junitCases } from './support.ts';

const config = (options) => `export default { test: { globals: true, ${options} } };`;

test("Vitest's junit lists the same tests from two listeners as natively", async (t) => {
  const meets = `test('meets', async () => { ${meeting(t, 2)} }, 90_000);`;
  const { app } = await assertSameReport(t, {
    framework: 'vitest-4',
    files: {
      'package.json': { scripts: { test: 'vitest run' } },
      'vitest.config.mjs': config(`reporters: ['default', ['junit', { outputFile: 'out/junit.xml' }]]`),
      'a.test.js': `${meets} describe('group', () => { test.skip('skipped'); test('logs', () => console.log('hello')); });`,
      'b.test.js': `${meets} test('fails', () => expect(1).toBe(2));`,
      'broken.test.js': `throw new Error('cannot load');`,
    },
    native: ['npm', 'test'],
    exitCode: 1,
    read: ({ read }) => junitCases(read('out/junit.xml')),
  });
  assert.match(app.read('out/junit.xml'), /<system-out>[^]*hello[^]*b\.test\.js:\d+/);
});

test('a reporter in the config runs once, and fails the run by the exit code', async (t) => {
  const gate = `{ onTestRunEnd(modules) { console.log('saw', modules.length); process.exitCode = 1; } }`;
  const files = { 'vitest.config.mjs': config(`reporters: [${gate}]`), 'a.test.js': `test('a', () => {});` };
  const run = await project(t, files, { framework: 'vitest-3' }).start();
  assertExit(run, 1);
  assert.deepEqual(run.output.match(/saw \d/g), ['saw 1']);
  assert.match(run.report.problems.join(), /reporters \(in the config\) failed the run/);
});

test("Vitest 5's reporters from the script's arguments are told of a file that crashed", async (t) => {
  const files = {
    'package.json': { scripts: { test: 'vitest --globals --reporter=junit --outputFile junit.xml' } },
    'a.test.js': `test('a', () => {});`,
    'dies.test.js': `test('dies', () => process.kill(process.pid, 'SIGKILL'));`,
  };
  const app = project(t, files, { framework: 'vitest-5', node: laterNode(22) });
  const run = await app.start();
  assertExit(run, 1);
  assert.deepEqual(junitCases(app.read('junit.xml')), [
    'a.test.js a passed',
    'dies.test.js dies.test.js failure',
  ]);
  assert.doesNotMatch(run.file('dies.test.js').reproduce, /junit/);
});
