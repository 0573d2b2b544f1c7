import assert from 'node:assert/strict';
import { test } from 'node:test';
import { add, subtotal } from '../src/cart.js';

const tea = { name: 'tea', cents: 450 };
const mug = { name: 'mug', cents: 1200 };

test('adding a product twice makes one line', () => {
  assert.deepEqual(add(add([], tea), tea, 2), [{ ...tea, quantity: 3 }]);
});

test('the subtotal counts every item', () => {
  assert.equal(subtotal(add(add([], tea, 2), mug)), 2100);
});

test('half a mug is refused', () => {
  assert.throws(() => add([], mug, 0.5), RangeError);
});
