import assert from 'node:assert/strict';
import { test } from 'node:test';
import { linkBasesFor, foldersToRemove } from '../../../src/sync/file-server/retention.ts';

const upload = (folder, project, hoursAgo, done = true, label = 'app') => ({
  folder,
  project,
  label,
  done,
  usedAt: -hoursAgo * 3_600_000,
});
const mine = upload('mine', 'a', 0, false);
const others = [
  upload('running', 'a', 0.5, false),
  upload('teammate', 'b', 1),
  upload('killed', 'a', 2, false),
  upload('last', 'a', 3),
  upload('older', 'b', 4),
  upload('unrelated', 'c', 5, true, 'shop'),
  upload('forgotten', 'd', 200),
];

test("a server keeps running jobs and each project's last copy, for a week", () => {
  assert.deepEqual(foldersToRemove(mine, others, true), ['killed', 'last', 'older', 'forgotten']);
  assert.deepEqual(foldersToRemove(mine, others, false), ['killed', 'older', 'forgotten']);
});

test('a server keeps the copies of at most 50 projects', () => {
  const many = Array.from({ length: 51 }, (_, index) => upload(`f${index}`, `p${index}`, 1));
  assert.deepEqual(foldersToRemove(mine, many, true), ['f49', 'f50']);
});

test("an upload builds on its project's last copy, or else on that of a project with the same name", () => {
  assert.equal(linkBasesFor(mine, others)[0], 'last');
  assert.deepEqual(linkBasesFor(upload('new', 'e', 0, false, 'shop'), others), ['unrelated']);
});
