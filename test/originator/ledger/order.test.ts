import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ledgerOf } from './harness.ts';

/** Three files, planned slowest first, which their framework loads last to first. */
const ledgerWith = (slots) => {
  const l = ledgerOf(3, { loadOrders: new Map([[0, [2, 1, 0]]]) });
  l.join('a', slots);
  return l;
};
const sent = (l) =>
  l.commands
    .flatMap((command) => command.attempts ?? (command.type === 'assign' ? [command.attempt] : []))
    .map(({ file, part }) => part?.of ?? file);

test("one slot gets a whole-loaded suite in the framework's order, and more get it in the plan's", () => {
  assert.deepEqual(sent(ledgerWith(1)), [2, 1, 0]);
  assert.deepEqual(sent(ledgerWith(2)), [0, 1, 2]);
});
