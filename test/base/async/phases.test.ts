import assert from 'node:assert/strict';
import { test } from 'node:test';
import { aborted } from '../../../src/base/async/async.ts';
import { NO_DEADLINE, Phases, together } from '../../../src/base/async/phases.ts';

function setUp() {
  const cancel = new AbortController();
  const [events, errors] = [[], []];
  const phases = new Phases(cancel.signal, (error) => errors.push(error.message));
  const phase = (name, run = () => name, more = {}) =>
    phases.run({
      name,
      deadlineMs: NO_DEADLINE,
      run,
      teardown: (value, result) => void events.push([name, value, result]),
      ...more,
    });
  return { cancel, events, errors, phases, phase };
}

const failing = (message) => () => {
  throw new Error(message);
};
const untilAborted = (signal) => aborted(signal).then(() => signal.throwIfAborted());

test('phases are torn down once, in reverse, and so is the one that failed', async () => {
  const { phases, phase, events } = setUp();
  assert.equal(await phase('first', () => 1), 1);
  await assert.rejects(phase('second', failing('broken')), /broken/);
  await phases.teardown('error');
  await phases.teardown('again');
  assert.deepEqual(events, [
    ['second', undefined, 'error'],
    ['first', 1, 'error'],
  ]);
});

test('a teardown that fails or hangs is reported, and the earlier ones still run', async () => {
  const { phases, phase, events, errors } = setUp();
  await phase('first');
  await phase('second', undefined, { teardown: failing('broken') });
  await phase('syncing', undefined, { deadlineMs: 20, teardown: () => new Promise(() => {}) });
  await phases.teardown('passed');
  assert.deepEqual(errors, [
    'Gorgon was still in the teardown of "syncing" after 0.02 s, and gave up.',
    'broken',
  ]);
  assert.deepEqual(events, [['first', 'first', 'passed']]);
});

test('a missed deadline aborts the phase and names it, even if its work then succeeds', async () => {
  const { phase } = setUp();
  const late = phase('listing the test files', aborted, { deadlineMs: 20 });
  await assert.rejects(late, {
    message: 'Gorgon was still listing the test files after 0.02 s, and gave up.',
  });
});

test('of phases that overlap, the first to fail stops the others, and they end before it is thrown', async () => {
  const { phase } = setUp();
  let stopped = false;
  const slow = phase('slow', async (signal) => {
    await aborted(signal);
    await new Promise(setImmediate);
    stopped = true;
    throw new Error('only aborted');
  });
  await assert.rejects(together([slow, phase('quick', failing('the cause'))]), /the cause/);
  assert.ok(stopped);
});

test('a cancel reaches running and later phases, and a finished one only at its teardown', async () => {
  const { cancel, phases, phase } = setUp();
  const finished = await phase('serving', (signal) => signal);
  const running = phase('running', untilAborted);
  cancel.abort(new Error('cancelled'));
  await assert.rejects(running, /cancelled/);
  assert.equal(await phase('recording', (signal) => signal.aborted), true);
  assert.equal(finished.aborted, false);
  await phases.teardown();
  assert.equal(finished.aborted, true);
});
