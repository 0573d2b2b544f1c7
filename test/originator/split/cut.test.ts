import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { chooseCuts, sum } from '../../../src/originator/split/cut.ts';

const even = (count, each, overheadMs = 0) => ({
  ms: count * each + overheadMs,
  timesMs: Array.from({ length: count }, () => each),
});

test('the file that bounds a run is cut evenly, and the others are not', () => {
  const { parts, savingMs } = chooseCuts([even(40, 1000), even(2, 500), { ms: 1000 }], 4);
  assert.deepEqual([...parts.keys()], [0]);
  assert.deepEqual(
    parts.get(0).map(({ from }) => from),
    [0, 10, 20, 30],
  );
  assert.equal(savingMs, 40_000 - 11_100);
});

test('nothing is cut where that gains nothing', () => {
  for (const [why, files, slots] of [
    ['one slot', [even(40, 1000)], 1],
    ['every slot is busy to the end', [even(10, 1000), even(10, 1000)], 2],
    ['loading takes the time', [even(10, 100, 20_000)], 8],
    ['one test takes the time', [{ ms: 30_020, timesMs: [10, 30_000, 10] }], 8],
    ['a file that cannot be cut is as long', [{ ms: 40_000 }, even(40, 1000)], 8],
  ])
    assert.deepEqual(chooseCuts(files, slots), { parts: new Map(), savingMs: 0 }, why);
});

test('parts follow one another from the first test, none is empty, and the last is open', () => {
  const file = fc
    .array(fc.nat(5000), { minLength: 1 })
    .map((timesMs) => ({ ms: sum(timesMs) + 50, timesMs }));
  let cut = 0;
  fc.assert(
    fc.property(
      fc.array(file, { minLength: 1, maxLength: 6 }),
      fc.integer({ min: 1, max: 40 }),
      (files, slots) => {
        for (const [index, parts] of chooseCuts(files, slots).parts) {
          cut++;
          assert.deepEqual([0, ...parts.map(({ to }) => to)], [...parts.map(({ from }) => from), undefined]);
          assert.ok(parts.every(({ from, to = files[index].timesMs.length }) => from < to));
          assert.ok(parts.length >= 2 && parts.length <= slots);
        }
      },
    ),
    { seed: 7, numRuns: 300 },
  );
  assert.ok(cut > 100);
});
