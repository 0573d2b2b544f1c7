import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compare } from '../../bench/suites/compare.js';

const a = { file: 'a.js', name: 'adds', status: 'passed' };
const b = { file: 'b.js', name: 'adds', status: 'passed' };
const native = { passed: true, tests: [a, a, b] };

test('the same tests in another order are no difference', () => {
  assert.deepEqual(compare(native, { exitCode: 0, tests: [b, a, a] }), []);
});

test('a lost duplicate, another status and another exit code are each a difference', () => {
  assert.deepEqual(compare(native, { exitCode: 3, tests: [a, { ...b, status: 'skipped' }] }), [
    'exit code 3, not 0',
    '1 only in native: passed a.js "adds"',
    '1 only in native: passed b.js "adds"',
    '1 only in Gorgon: skipped b.js "adds"',
  ]);
});

test('two runs of no tests do not count as agreeing', () => {
  assert.deepEqual(compare({ passed: true, tests: [] }, { exitCode: 0, tests: [] }), [
    'the native CLI ran no test',
  ]);
});
