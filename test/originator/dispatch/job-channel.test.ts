import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { JobChannel } from '../../../src/originator/dispatch/job-channel.ts';

/** `sent` has each message's files, and `purge`, in order. */
function channelFor(count, expectedMs) {
  const sent = [];
  const broker = {
    publish: async (_to, { body }) => {
      const { tasks } = JSON.parse(body);
      if (tasks) sent.push(tasks.map(({ file }) => file));
    },
    declare: async ({ name }) => name,
    purge: async () => void sent.push('purge'),
  };
  const files = Array.from({ length: count }, (_, index) => ({
    suite: 0,
    path: `f${index}`,
    expectedMs: expectedMs(index),
  }));
  const channel = new JobChannel(broker, { id: 'job' }, files, 'c', () => {}, new AbortController().signal);
  channel.enqueue(files.map((_, file) => ({ file, attempt: 1 })));
  /** Starts all that is sent, until no more comes. */
  async function work() {
    for (let next = 0; await nextTurn(true), next < sent.length; next++)
      sent[next].forEach(() => channel.started());
  }
  return { channel, sent, work };
}

test('a large job is fed to the queue as it runs, each file once and in order', async () => {
  const { sent, work } = channelFor(5200, () => undefined);
  await nextTurn();
  assert.equal(sent.length, 2000);
  await work();
  assert.deepEqual(
    sent,
    Array.from({ length: 5200 }, (_, file) => [file]),
  );
});

test('only files known to be quick share a message, and never the last ones', async () => {
  const { sent, work } = channelFor(6000, (file) => (file === 100 ? undefined : file === 0 ? 9000 : 3));
  await work();
  assert.deepEqual(
    sent.flat(),
    Array.from({ length: 6000 }, (_, file) => file),
  );
  assert.deepEqual(sent.slice(0, 2), [[0], Array.from({ length: 14 }, (_, index) => index + 1)]);
  assert.deepEqual(
    sent.find((files) => files.includes(100)),
    [100],
  );
  assert.ok(sent.slice(-799).every((files) => files.length === 1));
});

test('a purge does not wait behind a filling that the lost files have stalled', async () => {
  const { channel, sent } = channelFor(5000, () => undefined);
  await nextTurn();
  channel.purge();
  channel.enqueue([{ file: 7, attempt: 2 }]);
  await nextTurn();
  assert.deepEqual(sent.slice(1999), [[1999], 'purge', [7]]);
});
