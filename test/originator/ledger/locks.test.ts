import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { ledgerOf, lockRules, locksOver, results } from './harness.ts';

const range = (length) => Array.from({ length }, (_, index) => index);

/**
 * Listeners with these numbers of slots run files that take `seconds`. Listener 0 dies at `diesAt`. `watch`
 * sees the living ones each second, with what they run.
 */
function simulate({ files, slots, rules, diesAt = Infinity, watch = () => {} }) {
  const l = ledgerOf(files.length, rules);
  let managers = slots.map((count, at) => ({ name: `box-${at}`, slots: count, waiting: [], running: [] }));
  for (const { name, slots: count } of managers) l.join(name, count);
  let [queue, obeyed, second] = [[], 0, 0];

  for (; !l.state.closed && second < 1000; second++) {
    if (second === diesAt && managers.length > 1) managers = managers.slice(1);
    for (const manager of managers) {
      for (const run of manager.running.filter(({ until }) => until <= second)) {
        manager.running = manager.running.filter((other) => other !== run);
        const result = results[files[run.task.file].outcome];
        l.feed({ type: 'finished', listener: manager.name, ...run.task, worker: 1, result });
      }
    }
    for (const command of l.commands.slice(obeyed)) {
      if (command.type === 'purge') queue = [];
      if (command.type === 'enqueue') queue.push(...command.attempts);
      if (command.type === 'assign')
        managers.find(({ name }) => name === command.listener)?.waiting.push(command.attempt);
    }
    obeyed = l.commands.length;
    for (const { name: listener, slots: count, waiting, running } of managers) {
      while (running.length < count && waiting.length + queue.length > 0) {
        const task = waiting.shift() ?? queue.shift();
        running.push({ task, until: second + files[task.file].seconds });
        l.feed({ type: 'started', listener, ...task, worker: 1 });
      }
      const open = [...waiting, ...running.map(({ task }) => task)];
      if (l.state.ending) l.feed({ type: 'left', listener });
      else l.status(listener, open, running.length < count);
    }
    watch(managers, second);
    l.feed({ type: 'tick', elapsedMs: 1000 });
  }
  return { l, seconds: second };
}

const passing = (count, seconds) => range(count).map(() => ({ seconds, outcome: 'passed' }));

test('no lock ever has more holders than its max, and every file gets its true verdict', () => {
  const file = fc.record({
    seconds: fc.constantFrom(1, 1, 2, 5, 40),
    outcome: fc.constantFrom('passed', 'passed', 'failed', 'crashed'),
  });
  const mostHolders = new Set();
  fc.assert(
    fc.property(
      fc.array(file, { minLength: 10, maxLength: 10 }),
      fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 3 }),
      fc.record({ locks: locksOver(10), retries: fc.nat(1), maxOpen: fc.constantFrom(Infinity, 3) }),
      fc.nat(30),
      (files, slots, rules, diesAt) => {
        const watch = (managers) => {
          for (const lock of new Set([...rules.locks.values()].flatMap(({ locks }) => locks))) {
            const holds = ({ task }) => rules.locks.get(task.file)?.locks.includes(lock);
            const counts = managers.map(({ running }) => running.filter(holds).length);
            const holders = lock.scope === 'cluster' ? counts.reduce((a, b) => a + b) : Math.max(...counts);
            assert.ok(holders <= lock.max, `${holders} files hold a lock for ${lock.max}`);
            mostHolders.add(holders);
          }
        };
        const { l } = simulate({ files, slots, rules, diesAt, watch });
        assert.equal(l.given('close').length, 1);
        assert.deepEqual(
          l.summary().verdicts.map(({ status }) => status),
          files.map(({ outcome }) => outcome),
        );
      },
    ),
    { seed: 20_261_231, numRuns: 600 },
  );
  assert.deepEqual([...mostHolders].toSorted(), [0, 1, 2]);
});

test('while files wait for a lock, the other slots stay busy', () => {
  const rules = { locks: lockRules([{ files: range(10) }]) };
  const busy = [];
  const watch = ([{ running }]) => busy.push(running.length);
  simulate({ files: passing(40, 1), slots: [4], rules, watch });
  assert.deepEqual(busy.slice(0, 10), Array(10).fill(4));
});

test('each listener has a lock of its own, unless its scope is the cluster', () => {
  const secondsWith = (scope) =>
    simulate({
      files: passing(6, 10),
      slots: [4, 4, 4],
      rules: { locks: lockRules([{ files: range(6), scope }]) },
    }).seconds;
  assert.equal(Math.floor(secondsWith('listener') / 10), 2);
  assert.equal(Math.floor(secondsWith('cluster') / 10), 6);
});

test('a listener that is lost with a lock frees it', () => {
  const rules = { locks: lockRules([{ files: [0, 1], scope: 'cluster' }]) };
  let holder;
  const watch = (managers, second) => {
    if (second === 1) holder = managers.find(({ running }) => running.length > 0).name;
  };
  const { l } = simulate({ files: passing(2, 10), slots: [1, 1], rules, diesAt: 2, watch });
  assert.equal(holder, 'box-0');
  assert.equal(l.summary().status, 'passed');
});
