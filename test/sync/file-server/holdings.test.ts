import assert from 'node:assert/strict';
import { test } from 'node:test';
import { basesFor, surplus } from '../../../src/sync/file-server/holdings.ts';

const holding = (folder, project, hoursAgo, done = true, label = 'app') => ({
  folder,
  project,
  label,
  done,
  usedAt: -hoursAgo * 3_600_000,
});
const mine = holding('mine', 'a', 0, false);
const others = [
  holding('running', 'a', 0.5, false),
  holding('teammate', 'b', 1),
  holding('killed', 'a', 2, false),
  holding('last', 'a', 3),
  holding('older', 'b', 4),
  holding('unrelated', 'c', 5, true, 'shop'),
  holding('forgotten', 'd', 200),
];

test("a server keeps running jobs and each project's last copy, for a week", () => {
  assert.deepEqual(surplus(mine, others, true), ['killed', 'last', 'older', 'forgotten']);
  assert.deepEqual(surplus(mine, others, false), ['killed', 'older', 'forgotten']);
});

test('a server keeps the copies of at most 50 projects', () => {
  const many = Array.from({ length: 51 }, (_, index) => holding(`f${index}`, `p${index}`, 1));
  assert.deepEqual(surplus(mine, many, true), ['f49', 'f50']);
});

test("an upload builds on its project's last copy, or else on a namesake's", () => {
  assert.equal(basesFor(mine, others)[0], 'last');
  assert.deepEqual(basesFor(holding('new', 'e', 0, false, 'shop'), others), ['unrelated']);
});
