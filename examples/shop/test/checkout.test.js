import assert from 'node:assert/strict';
import { test } from 'node:test';
import { total } from '../src/checkout.js';

const cart = [{ name: 'teapot', cents: 5000, quantity: 1 }];

test('tax is added to the goods', () => {
  assert.equal(total(cart, { taxPercent: 8 }), 5400);
});

test('a discount can cost the free shipping', () => {
  assert.equal(total(cart, { percentOff: 10 }), 4995);
});
