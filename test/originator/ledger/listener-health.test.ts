import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { kindOf } from '../../../src/originator/ledger/failure-kind.ts';
import { failing, ledgerOf, results } from './harness.ts';

const NO_DATABASE = failing('Error: relation "users" is missing');
const HANG = { ...results.crashed, status: 'timed_out', errors: ['Still running after 5 s'] };
const passes = () => results.passed;
const sick = () => NO_DATABASE;

/**
 * Runs a job on listeners of one slot, which take a second for each file. Each listener is a function from the
 * file, and the number of its run on any listener, to a result. `ready` and `leaves` give the second at which
 * a listener has installed, and at which it goes.
 */
function play(fileCount, listeners, { rules, ready = {}, leaves = {}, joins = {}, problems = [] } = {}) {
  const l = ledgerOf(fileCount, rules);
  const [queue, runs] = [[], []];
  const inboxes = Object.fromEntries(Object.keys(listeners).map((name) => [name, []]));
  let obeyed = 0;
  for (let second = 0; !l.state.closed; second++) {
    assert.ok(second < 2000, 'it hangs');
    const here = Object.keys(listeners).filter((name) => second >= (joins[name] ?? 0));
    for (const name of here) l.feed({ type: 'claim', listener: name, name, slots: 1 });
    for (const command of l.commands.slice(obeyed)) {
      if (command.type === 'enqueue') queue.push(...command.attempts);
      if (command.type === 'assign') inboxes[command.listener].push(command.attempt);
    }
    obeyed = l.commands.length;
    for (const listener of here) {
      if (listener === 'bad' && second > 1)
        for (const message of problems) l.feed({ type: 'problem', listener, message });
      if (l.state.ending || l.state.listeners.get(listener).failure || second >= leaves[listener])
        l.feed({ type: 'left', listener });
      else if (second < ready[listener]) l.feed({ type: 'preparing', listener, phase: 'installing' });
      else {
        l.status(listener, inboxes[listener]);
        const task = inboxes[listener].shift() ?? queue.shift();
        if (!task) continue;
        const count =
          runs.push({ listener, ...task }) && runs.filter(({ file }) => file === task.file).length;
        l.start(listener, task.file, task.attempt);
        l.feed({
          type: 'finished',
          listener,
          ...task,
          worker: 1,
          result: listeners[listener](task.file, count),
        });
      }
    }
    l.feed({ type: 'tick', elapsedMs: 1000 });
  }
  const { status, verdicts, notes } = l.summary();
  const notPassed = verdicts.flatMap((verdict, file) => (verdict.status === 'passed' ? [] : [file]));
  return { ...l, status, verdicts, runs, notPassed, out: notes.map(({ what }) => what).toSorted() };
}

const outcome = ({ notPassed, out }) => ({ notPassed, out });

test('whichever listeners are sick, and however, each file gets the verdict of a healthy one', () => {
  const fault = fc.constantFrom(NO_DATABASE, HANG, results.crashed, results.unloadable);
  const fleet = fc.record({
    files: fc.integer({ min: 8, max: 20 }),
    faults: fc.array(fault, { minLength: 1, maxLength: 2 }),
    real: fc.uniqueArray(fc.nat(5), { maxLength: 5 }),
    ready: fc.constantFrom(0, 3, 60),
    retries: fc.nat(2),
    maxOpen: fc.constantFrom(Infinity, 3),
  });
  fc.assert(
    fc.property(fleet, ({ files, faults, real, ready, ...rules }) => {
      const good = (file) => (real.includes(file) ? results.failed : results.passed);
      const bad = Object.fromEntries(faults.map((result, index) => [`bad${index}`, () => result]));
      const run = play(files, { ...bad, good }, { rules, ready: { good: ready } });
      assert.deepEqual(run.notPassed, real.toSorted());
      assert.ok(!run.out.includes('good'));
    }),
    { seed: 20_261_224, numRuns: 300 },
  );
});

test('files that fail by chance do not add up to a sick listener', () => {
  const coins = fc.sample(fc.noBias(fc.boolean()), { seed: 1, numRuns: 50_000 });
  const toss = () => (coins.pop() ? results.passed : NO_DATABASE);
  let [evictions, hidden] = [0, 0];
  for (let job = 0; job < 1000; job++) {
    const first = new Map();
    const flaky = (file, count) => (count === 1 ? first.set(file, toss()).get(file) : toss());
    const run = play(12, { a: flaky, b: flaky });
    evictions += run.out.length;
    if (run.status === 'passed' && [...first.values()].includes(NO_DATABASE)) hidden++;
  }
  assert.ok(evictions <= 1, `${evictions} listeners were taken out`);
  assert.equal(hidden, 0);
});

for (const [how, fails] of Object.entries({
  'the first time': (count) => count === 1,
  'the first two times': (count) => count <= 2,
  'every other time': (count) => count % 2 === 1,
})) {
  test(`files that fail ${how} stay failed`, () => {
    const flaky = (_, count) => (fails(count) ? NO_DATABASE : results.passed);
    const run = play(4, { a: flaky, b: flaky }, { ready: { b: 9 } });
    assert.deepEqual(outcome(run), { notPassed: [0, 1, 2, 3], out: [] });
  });
}

test('a file that a sick listener failed by chance stays failed', () => {
  const bad = (file, count) => (file !== 3 ? NO_DATABASE : count === 1 ? results.failed : results.passed);
  const run = play(6, { bad, good: passes }, { ready: { good: 9 } });
  assert.deepEqual(outcome(run), { notPassed: [3], out: ['bad'] });
  assert.match(run.summary().notes[0].advice, /failed 5 files.*pass on good[^]*relation "users"/);
});

test("a listener that fails only some files is found, and of its problems only a passed file's count", () => {
  const bad = (file) => (file % 4 === 0 ? NO_DATABASE : results.passed);
  const run = play(12, { bad, good: passes }, { problems: ['teardown failed', 'f2 threw late'] });
  assert.deepEqual(outcome(run), { notPassed: [], out: ['bad'] });
  assert.deepEqual(run.summary().problems, ['f2 threw late']);
  assert.ok(run.runs.some(({ fresh }) => fresh));
});

test('a lone failure is shown at once and runs once, unless it points to the machine', () => {
  const once = (result) => play(8, { a: (file) => (file === 0 ? result : results.passed), b: passes });
  const plain = once(results.failed);
  assert.deepEqual([plain.notPassed, plain.runs.length], [[0], 8]);
  const events = plain.given('report').map(({ event }) => event.type);
  assert.ok(events.indexOf('unconfirmed') < events.indexOf('verdict'));
  assert.deepEqual(outcome(once(failing('connect ECONNREFUSED'))), { notPassed: [], out: ['a'] });
});

test('many real failures cost only a few rechecks', () => {
  const run = play(100, { a: sick, b: sick });
  assert.deepEqual([run.notPassed.length, run.out], [100, []]);
  assert.ok(run.runs.length <= 110, `${run.runs.length} runs`);
});

test('a pass that skips the failed test clears nothing', () => {
  const skips = () => ({ ...results.passed, tests: [{ name: 't', status: 'skipped' }] });
  const run = play(3, { a: sick, b: skips }, { ready: { b: 9 } });
  assert.deepEqual(outcome(run), { notPassed: [0, 1, 2], out: [] });
});

test('a recheck counts as a retry', () => {
  const twice = (_, count) => (count <= 2 ? NO_DATABASE : results.passed);
  const run = play(2, { a: twice, b: twice }, { rules: { retries: 1 }, ready: { b: 9 } });
  assert.deepEqual([run.status, run.runs.length], ['failed', 4]);
});

test('--fail-fast stops for a real failure, and not for a sick listener', () => {
  const rules = { failFast: true };
  assert.equal(play(12, { bad: sick, good: passes }, { rules, ready: { good: 30 } }).status, 'passed');
  const real = (file) => (file === 0 ? results.failed : results.passed);
  for (const ready of [0, 1000]) {
    const run = play(100, { a: real, b: real }, { rules, ready: { b: ready } });
    assert.ok(run.summary().failedFast && run.runs.length < 10);
  }
});

test('a healthy listener that joins late still finds the sick one out', () => {
  const run = play(12, { bad: sick, good: passes }, { joins: { good: 8 } });
  assert.deepEqual(outcome(run), { notPassed: [], out: ['bad'] });
});

for (const [what, [listeners, options]] of Object.entries({
  'there is no other listener': [{ bad: sick }, {}],
  'the other leaves': [
    { bad: sick, good: passes },
    { ready: { good: 9 }, leaves: { good: 9 } },
  ],
  'the other never gets ready': [{ bad: sick, good: passes }, { ready: { good: Infinity } }],
  'the suspect leaves': [
    { bad: sick, good: passes },
    { ready: { good: 5 }, leaves: { bad: 8 } },
  ],
})) {
  test(`the failures stand when ${what}`, () => {
    assert.deepEqual(outcome(play(3, listeners, options)), { notPassed: [0, 1, 2], out: [] });
  });
}

test('two load errors of a suite that is loaded whole stand, since its host only repeats them', () => {
  const run = (count, errors = ['cannot load']) =>
    play(
      count,
      { a: () => ({ ...results.unloadable, errors }), b: passes },
      { rules: { loadOrders: new Map([[0, [0, 1]]]) }, ready: { b: 9 } },
    ).status;
  assert.deepEqual([run(2), run(3), run(2, ['E   ImportError: libpq'])], ['failed', 'passed', 'passed']);
});

test('a failure is known by the line that names its exception', () => {
  const lineOf = (message) => kindOf(failing(message), 'f').line;
  assert.equal(lineOf('Error at setup:\n>   db()\nE   OSError: no db'), 'E   OSError: no db');
  assert.equal(
    lineOf('Failure/Error: db\n\nPG::UndefinedTable:\n  no users'),
    'PG::UndefinedTable: no users',
  );
  assert.equal(lineOf('"before all" hook\nError: no db\n  at x'), 'Error: no db');
});
