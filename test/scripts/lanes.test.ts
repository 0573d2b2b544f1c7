import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as settle } from 'node:timers/promises';
import { runInLanes } from '../../scripts/testing/lanes.js';

test('a spare lane is used only while the cores idle, and an abort leaves the rest in the queue', async (t) => {
  t.mock.timers.enable({ apis: ['setInterval'] });
  const queue = 'abcdef'.split('');
  const started = new Map();
  const interruption = new AbortController();
  let idle = 0;
  const done = runInLanes(
    queue,
    { lanes: 2, spare: 1, signal: interruption.signal, idleShare: () => idle },
    (item) => new Promise((end) => started.set(item, end)),
  );
  const after = async (step) => {
    step();
    await settle();
    return [...started.keys()].join('');
  };
  const wait = () => t.mock.timers.tick(5000);

  assert.equal(await after(wait), 'ab');
  idle = 1;
  assert.equal(await after(wait), 'abc');
  assert.equal(await after(started.get('a')), 'abc');
  assert.equal(await after(started.get('b')), 'abcd');
  interruption.abort();
  for (const end of started.values()) end();
  await done;
  assert.deepEqual(queue, ['e', 'f']);
});
