import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ledgerOf } from './harness.ts';

const statuses = (l) => l.summary().verdicts.map(({ status }) => status);
const assigned = (l) =>
  l.given('assign').map(({ listener, attempt }) => `${listener} f${attempt.file}#${attempt.attempt}`);

test('the verdict waits for teardown, which can still fail the run', () => {
  const l = ledgerOf(1);
  l.join('a');
  l.finish('a', 0, 'passed');
  assert.equal(l.state.closed, false);
  l.feed({ type: 'problem', listener: 'a', message: 'teardown threw' });
  l.feed({ type: 'left', listener: 'a' });
  assert.deepEqual([l.state.closed, l.summary().status], [true, 'failed']);
});

test('a retry goes to another listener, after a delay that doubles', () => {
  const l = ledgerOf(1, { retries: 2, retryDelayMs: 2000 });
  l.join('a');
  l.join('b');
  l.finish('a', 0, 'failed');
  l.wait(1);
  assert.deepEqual(assigned(l), []);
  l.wait(1);
  l.finish('b', 0, 'failed', 2);
  l.wait(3);
  assert.deepEqual(assigned(l), ['b f0#2']);
  l.wait(1);
  assert.deepEqual(assigned(l), ['b f0#2', 'a f0#3']);
  l.finish('a', 0, 'passed', 3);
  assert.deepEqual(l.summary().verdicts[0].tests, [{ name: 't', status: 'flaky', message: 'no' }]);
});

test('losing a listener uses up no retry, and its late failure is not believed', () => {
  const l = ledgerOf(1);
  l.join('a');
  l.join('b');
  l.start('a', 0);
  l.wait(15, () => l.status('b'));
  l.finish('a', 0, 'failed');
  l.finish('b', 0, 'passed', 2);
  assert.deepEqual(statuses(l), ['passed']);
  assert.deepEqual(
    l.summary().verdicts[0].attempts.map(({ result }) => result?.status),
    [undefined, 'passed'],
  );
});

test('a redelivered file is left to the listener that is still running it', () => {
  const l = ledgerOf(1);
  l.join('a');
  l.join('b');
  l.start('a', 0);
  l.feed({ type: 'returned', listener: 'b', file: 0, attempt: 1 });
  l.wait(30, () => [l.status('a', [{ file: 0, attempt: 1 }]), l.status('b', [], true)]);
  assert.deepEqual(assigned(l), []);
});

test('a file that takes managers down ends up alone, and only it is blamed', () => {
  const l = ledgerOf(2);
  l.join('a', 2);
  for (const attempt of [1, 2]) {
    l.start('a', 0, attempt);
    l.start('a', 1, attempt);
    l.feed({ type: 'restarting', listener: 'a', reason: 'was killed' });
    l.status('a');
  }
  assert.deepEqual(
    l.given('assign').map(({ alone }) => alone),
    [false, false, true, true],
  );
  l.start('a', 0, 3);
  l.feed({ type: 'restarting', listener: 'a', reason: 'was killed' });
  l.status('a');
  l.finish('a', 1, 'passed', 4);
  assert.deepEqual(statuses(l), ['crashed', 'passed']);
});

test('a redelivered file that was never heard to start counts as a loss', () => {
  const l = ledgerOf(1);
  l.join('a');
  l.feed({ type: 'returned', listener: 'a', file: 0, attempt: 1 });
  for (const attempt of [2, 3]) {
    l.start('a', 0, attempt);
    l.feed({ type: 'restarting', listener: 'a', reason: 'was killed' });
    l.status('a');
  }
  assert.deepEqual(
    l.given('assign').map(({ alone }) => alone),
    [false, true],
  );
  assert.deepEqual(statuses(l), ['crashed']);
});

test('no more than max_workers files are out at once', () => {
  const l = ledgerOf(5, { maxOpen: 2 });
  l.join('a', 8);
  l.finish('a', 1, 'passed');
  assert.deepEqual(
    l.given('enqueue').map(({ attempts }) => attempts.map(({ file }) => file)),
    [[0, 1], [2]],
  );
});

test('a run ends in an error when every message about its work is lost', () => {
  const l = ledgerOf(1);
  l.join('a');
  l.wait(300, () => l.status('a', [], true));
  assert.equal(l.summary().status, 'error');
  assert.match(l.summary().error, /f0 was sent out 25 times/);
});

test('a listener that is busy with another job is waited for', () => {
  const l = ledgerOf(1);
  l.feed({ type: 'claim', listener: 'a', challenge: 'c', name: 'a', slots: 1, nodeVersion: '20' });
  l.wait(600, () => l.feed({ type: 'preparing', listener: 'a', phase: 'queued' }));
  assert.equal(l.state.ending, undefined);
});
