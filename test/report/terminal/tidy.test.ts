import assert from 'node:assert/strict';
import { test } from 'node:test';
import { tidy } from '../../../src/report/terminal/tidy.ts';
import { fail, printed, runOf, verdict } from '../runs.ts';

const context = { root: '/app', cwd: '/app/web', verbose: false };
const assertion = (head, fields) => [
  `AssertionError [ERR_ASSERTION]: ${head}`,
  '    at TestContext.<anonymous> (file:///app/web/a%20b.test.js:3:10)',
  '    at helper (/app/lib/helper.js:1:1)',
  '    at Test.runInAsyncScope (node:async_hooks:206:9)',
  '    at node:internal/test_runner/test:797:9 {',
  ...fields.map((field) => `  ${field},`),
  '}',
];
const FRAMES = ['    at TestContext.<anonymous> (a b.test.js:3:10)', '    at helper (../lib/helper.js:1:1)'];
const FIELDS = [`code: 'ERR_ASSERTION'`, 'actual: 1', 'expected: 2'];

test('a failure loses Node’s frames and an assertion’s fields, unless --verbose', () => {
  const lines = assertion('1 !== 2', ['generatedMessage: true', ...FIELDS]);
  assert.deepEqual(tidy(context, lines), [lines[0], ...FRAMES]);
  assert.deepEqual(tidy({ ...context, verbose: true }, lines), lines);
});

test('it keeps the values that a message leaves out, and the fields of other errors', () => {
  assert.deepEqual(tidy(context, assertion('wrong total', ['generatedMessage: false', ...FIELDS])).slice(3), [
    '  actual: 1,',
    '  expected: 2,',
  ]);
  assert.deepEqual(tidy(context, assertion('refused', ['port: 5432'])).slice(3), ['  port: 5432,']);
});

test('a path that is a value stays as it is', () => {
  const lines = ['Expected: "/app/web/logo.png"'];
  assert.deepEqual(tidy(context, lines), lines);
});

test('the recap repeats a failure only if it has left the screen', async (t) => {
  const timesShown = async (count) => {
    const failures = Array.from({ length: count }, (_, n) =>
      verdict(`${n}.js`, 'failed', { tests: [fail('adds', `wrong sum ${n}.`)] }),
    );
    return (await printed(t, runOf(failures))).split('wrong sum 0.').length - 1;
  };
  assert.deepEqual([await timesShown(1), await timesShown(9)], [1, 2]);
});
