import assert from 'node:assert/strict';
import { test } from 'node:test';
import { format, percentOf, split } from '../src/money.js';

test('cents are shown as dollars', () => {
  assert.equal(format(123456), '$1,234.56');
});

test('half a cent rounds up', () => {
  assert.equal(percentOf(105, 10), 11);
});

test('a split bill loses no cent', () => {
  assert.deepEqual(split(1000, 3), [334, 333, 333]);
});
