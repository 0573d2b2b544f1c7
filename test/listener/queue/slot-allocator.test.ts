import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SlotAllocator } from '../../../src/listener/queue/slot-allocator.ts';

test('a job that can use one slot gets the first, and leaves the rest to others', () => {
  const allocator = new SlotAllocator(4, () => {});
  const held = { serial: [], other: [] };
  for (const [job, most] of Object.entries({ serial: 1, other: Infinity })) {
    void allocator.withLease(job, { need: () => 10, most }, (lease) => {
      lease.watch(({ add }) => held[job].push(...add));
      return new Promise(() => {});
    });
  }
  assert.deepEqual(held, { serial: [1], other: [2, 3, 4] });
});
