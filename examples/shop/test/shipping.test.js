import assert from 'node:assert/strict';
import { test } from 'node:test';
import { shipping } from '../src/shipping.js';

test('shipping is free from fifty dollars', () => {
  assert.equal(shipping(4999), 495);
  assert.equal(shipping(5000), 0);
});

test('an empty cart costs nothing to ship', () => {
  assert.equal(shipping(0), 0);
});
