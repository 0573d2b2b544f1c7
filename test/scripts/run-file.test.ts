import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { runTestFile } from '../../scripts/testing/run-file.js';
import { project } from '../support/project.ts';

async function countsOf(t, body, timeoutMs = 120_000) {
  const { dir } = project(t, { 'a.mjs': `import { after, describe, test } from 'node:test';\n${body}` });
  const { passed, failed } = await runTestFile(join(dir, 'a.mjs'), { timeoutMs });
  return { passed, failed };
}

test('passes are counted, and their suites are not', async (t) => {
  const body = `describe('s', () => { test('a', () => {}); test('b', () => {}); });`;
  assert.deepEqual(await countsOf(t, body), { passed: 2, failed: 0 });
});

test('a test that fails, is skipped or never settles counts as failed', async (t) => {
  const body = `
    test('passes', () => {});
    test('fails', () => { throw new Error('no'); });
    test('skips itself', (t) => t.skip());
    test.todo('planned');
    describe.skip('skipped suite', () => {});
    test('never settles', () => new Promise(() => {}));`;
  assert.deepEqual(await countsOf(t, body), { passed: 1, failed: 5 });
});

for (const [what, body] of Object.entries({
  'exits early with code 0': `test('a', () => {}); test('b', () => process.exit(0));`,
  'has no test': '',
  'has a failing hook': `describe('s', () => { after(() => { throw new Error('no'); }); test('a', () => {}); });`,
})) {
  test(`a file that ${what} counts as failed`, async (t) => {
    assert.equal((await countsOf(t, body)).failed, 1);
  });
}

test('a file that never ends is stopped, and counts as failed', async (t) => {
  const body = `test('a', () => { setInterval(() => {}, 1000); });`;
  assert.equal((await countsOf(t, body, 1000)).failed, 1);
});
