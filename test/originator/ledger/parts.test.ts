import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { ledgerOf, results } from './harness.ts';

/** One file of four tests. Its two parts are the entries 1 and 2. */
function splitLedger(rules) {
  const l = ledgerOf(1, { cut: () => new Map([[0, [{ from: 0, to: 2 }, { from: 2 }]]]), ...rules });
  l.join('a', 2);
  const finish = (file, result, attempt = 1) =>
    l.feed({ type: 'finished', listener: 'a', file, attempt, worker: 1, result });
  return {
    ...l,
    finish,
    sentWhole: () => l.given('assign').filter(({ attempt }) => attempt.file === 0).length,
  };
}

const part = (names, outline = { count: 4, digest: 'd' }) => ({
  ...results.passed,
  tests: names.map((name) => ({ name, status: 'passed' })),
  split: { outline },
});
const [FIRST, SECOND] = [part(['w', 'x']), part(['y', 'z'])];
const WRONG = {
  'a failure': { ...SECOND, status: 'failed' },
  'a missing test': part(['y']),
  'a test too many': part(['x', 'y', 'z']),
  'another list of tests': part(['y', 'z'], { count: 4, digest: 'other' }),
  'no list of tests': { ...SECOND, split: {} },
};

test('files wait to be cut until a listener runs, and are cut for the slots that are free', () => {
  const seen = [];
  const l = ledgerOf(2, {
    cut: (slots) => (seen.push(slots), new Map([[1, [{ from: 0, to: 1 }, { from: 1 }]]])),
  });
  for (const listener of ['slow', 'busy']) l.feed({ type: 'claim', listener, name: listener, slots: 4 });
  l.feed({ type: 'preparing', listener: 'busy', phase: 'queued', detail: 'behind another' });
  assert.deepEqual(l.given('enqueue'), []);
  l.join('a', 2);
  assert.deepEqual(seen, [6]);
  assert.deepEqual(l.given('enqueue')[0].attempts, [
    { file: 0, attempt: 1 },
    { file: 2, attempt: 1, part: { of: 1, from: 0, to: 1 } },
    { file: 3, attempt: 1, part: { of: 1, from: 1 } },
  ]);
});

for (const [what, result] of Object.entries(WRONG)) {
  test(`after a part with ${what}, the file runs whole once the others have ended, and no retry is used`, () => {
    const l = splitLedger({ retries: 1, failFast: true });
    l.finish(2, result);
    assert.equal(l.sentWhole(), 0);
    l.finish(1, FIRST);
    assert.equal(l.sentWhole(), 1);
    l.finish(0, results.failed, 2);
    l.finish(0, results.passed, 3);
    assert.equal(l.summary().verdicts[0].status, 'flaky');
  });
}

test('however parts are doubled, lost and reordered, a green file has each of its tests once', () => {
  const event = fc.oneof(
    fc.record({
      file: fc.constant(1),
      result: fc.constantFrom(FIRST, FIRST, results.crashed),
      attempt: fc.integer({ min: 1, max: 2 }),
    }),
    fc.record({
      file: fc.constant(2),
      result: fc.constantFrom(SECOND, SECOND, ...Object.values(WRONG)),
      attempt: fc.integer({ min: 1, max: 2 }),
    }),
    fc.record({ file: fc.integer({ min: 1, max: 2 }), lost: fc.constant(true), attempt: fc.constant(1) }),
  );
  const seen = new Set();
  fc.assert(
    fc.property(fc.array(event, { maxLength: 12 }), (events) => {
      const l = splitLedger();
      for (const { file, result, attempt, lost } of events) {
        if (lost) l.feed({ type: 'returned', listener: 'a', file, attempt });
        else l.finish(file, result, attempt);
      }
      l.wait(50);
      const { verdicts, status } = l.summary();
      seen.add(status);
      assert.equal(l.given('close').length, 1);
      assert.equal(verdicts.length, 1);
      assert.ok(l.reported('verdict').length <= 1);
      if (status === 'passed')
        assert.deepEqual(
          verdicts[0].tests.map(({ name }) => name),
          ['w', 'x', 'y', 'z'],
        );
      else assert.equal(verdicts[0].status, 'not_run');
    }),
    { seed: 7, numRuns: 1000 },
  );
  assert.deepEqual([...seen].toSorted(), ['error', 'passed']);
});
