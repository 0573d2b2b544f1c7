import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { failing, ledgerOf, locksOver, results } from './harness.ts';

const SEEDED = { seed: 20_261_221, numRuns: 1500 };
const NAMES = ['a', 'b', 'c'];
const GREEN = new Set(['passed', 'flaky']);

const rules = fc.record({
  retries: fc.nat(2),
  retryDelayMs: fc.constantFrom(0, 1500),
  failFast: fc.constantFrom(false, false, false, true),
  maxOpen: fc.constantFrom(Infinity, Infinity, 1, 3),
  locks: fc.option(locksOver(12), { nil: undefined, freq: 2 }),
});

/** What must hold of any closed ledger. `passes` holds the files for which a pass was fed in. */
function assertSound(l, passes) {
  assert.equal(l.given('close').length, 1, 'it must end, once');
  const { verdicts, status } = l.summary();
  assert.equal(verdicts.length, l.state.files.length);
  const told = l.reported('verdict');
  assert.equal(new Set(told.map(({ file }) => file)).size, told.length, 'a file got two verdicts');
  for (const { file, verdict } of told)
    assert.equal(verdicts[file].status, verdict.status, 'a verdict changed');
  verdicts.forEach((verdict, file) => {
    assert.ok(verdict.tests.length <= 1, 'a test was counted twice');
    if (GREEN.has(verdict.status)) assert.ok(passes.has(file), 'green with no pass');
    else assert.notEqual(status, 'passed');
  });
}

test('whatever events come, in whatever order, it ends with one verdict for each file', () => {
  const listener = fc.constantFrom(...NAMES);
  const attempt = { file: fc.nat(3), attempt: fc.integer({ min: 1, max: 3 }) };
  const of = (type, fields) => fc.record({ type: fc.constant(type), ...fields });
  const finished = of('finished', {
    listener,
    ...attempt,
    result: fc.constantFrom(results.passed, failing('ECONNREFUSED'), ...Object.values(results)),
  });
  const event = fc.oneof(
    { weight: 20, arbitrary: finished },
    { weight: 8, arbitrary: of('started', { listener, ...attempt }) },
    {
      weight: 6,
      arbitrary: of('status', {
        listener,
        open: fc.array(fc.record(attempt)),
        hungry: fc.boolean(),
        slots: fc.nat(2),
      }),
    },
    { weight: 6, arbitrary: of('tick', { elapsedMs: fc.constantFrom(250, 1000, 5000) }) },
    of('returned', { listener, ...attempt }),
    of('interrupted', { listener, ...attempt, reason: fc.constant('r'), suspect: fc.boolean() }),
    of('claim', { listener, name: listener, slots: fc.constant(2) }),
    of('restarting', { listener, reason: fc.constant('r') }),
    of('failed', { listener, reason: fc.constant('r'), kind: fc.constant('other') }),
    of('left', { listener }),
  );
  const seen = new Set();
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 3 }),
      rules,
      fc.array(event, { maxLength: 80, size: 'max' }),
      (files, chosen, events) => {
        const l = ledgerOf(files, chosen);
        for (const name of NAMES) l.join(name, 2);
        for (const next of events) l.feed(next);
        l.wait(50);
        assertSound(
          l,
          new Set(events.filter(({ result }) => result?.status === 'passed').map(({ file }) => file)),
        );
        seen.add(l.summary().status);
      },
    ),
    SEEDED,
  );
  assert.deepEqual([...seen].toSorted(), ['error', 'failed', 'passed']);
});

/** Listeners that run what they are sent, over a network that misbehaves until `fates` runs out. */
function simulate(outcomes, chosen, fates, sick) {
  const l = ledgerOf(outcomes.length, chosen);
  const passes = new Set();
  const managers = NAMES.map((name) => ({ name, open: [], frozenUntil: 0 }));
  let [queue, inFlight, obeyed, second] = [[], [], 0, 0];
  const post = (deliver) => {
    const fate = fates.pop() ?? 'sent';
    if (fate !== 'lost') inFlight.push({ deliver, due: second + ({ late: 2, 'very late': 25 }[fate] ?? 0) });
    if (fate === 'twice') inFlight.push({ deliver, due: second + 3 });
  };
  const reply = (event) =>
    post(() => {
      if (event.result?.status === 'passed') passes.add(event.file);
      l.feed(event);
    });
  for (const name of NAMES) l.join(name);

  for (; !l.state.closed && second < 1000; second++) {
    for (const command of l.commands.slice(obeyed)) {
      if (command.type === 'purge') queue = [];
      if (command.type === 'enqueue') for (const task of command.attempts) post(() => queue.push(task));
      if (command.type === 'assign')
        post(() => managers.find(({ name }) => name === command.listener).open.push(command.attempt));
    }
    obeyed = l.commands.length;
    for (const manager of managers) {
      const { name: listener, open } = manager;
      if (manager.frozenUntil > second) continue;
      if (l.state.ending) {
        reply({ type: 'left', listener });
        continue;
      }
      if (manager.running) {
        const task = open.shift();
        const result = sick === listener ? failing('ECONNREFUSED') : results[outcomes[task.file]];
        reply({ type: 'finished', listener, ...task, worker: 1, result });
      }
      if (open.length === 0 && queue.length > 0) open.push(queue.shift());
      manager.running = open.length > 0;
      if (manager.running) reply({ type: 'started', listener, ...open[0], worker: 1 });
      reply({ type: 'status', listener, open: [...open], slots: 1, hungry: open.length === 0 });
      // One listener at most is ever frozen, so no file is lost three times over.
      if (listener === 'a' && fates.at(-1) === 'freeze') manager.frozenUntil = second + 20;
    }
    const due = inFlight.filter((message) => message.due <= second);
    inFlight = inFlight.filter((message) => message.due > second);
    for (const { deliver } of fates.length % 2 ? due.toReversed() : due) deliver();
    l.feed({ type: 'tick', elapsedMs: 1000 });
  }
  return { l, passes };
}

test('with messages doubled, late, reordered and lost, each file gets its own true verdict', () => {
  const outcomes = fc.array(
    fc.constantFrom('passed', 'passed', 'passed', 'failed', 'crashed', 'unloadable'),
    { minLength: 1, maxLength: 12 },
  );
  const fate = fc.constantFrom(
    'sent',
    'sent',
    'sent',
    'sent',
    'lost',
    'lost',
    'twice',
    'late',
    'very late',
    'freeze',
  );
  fc.assert(
    fc.property(
      outcomes,
      rules,
      fc.array(fate, { maxLength: 200, size: 'max' }),
      (expected, chosen, fates) => {
        const { l, passes } = simulate(expected, chosen, [...fates]);
        assertSound(l, passes);
        const { verdicts, status, failedFast } = l.summary();
        assert.equal(status, expected.every((outcome) => outcome === 'passed') ? 'passed' : 'failed');
        verdicts.forEach((verdict, file) => {
          if (!(failedFast && verdict.status === 'not_run'))
            assert.equal(verdict.status, results[expected[file]].status);
        });

        // So bad a network may keep a sick listener from being found out. It must still end, and hide nothing.
        const withSick = simulate(expected, chosen, [...fates], 'b');
        assertSound(withSick.l, withSick.passes);
        assert.ok(withSick.l.given('dismiss').every(({ listener }) => listener === 'b'));
      },
    ),
    SEEDED,
  );
});
