import assert from 'node:assert/strict';
import { test } from 'node:test';
import { memoryBroker } from '../../../src/broker/memory.ts';
import { repliesFor } from '../../../src/manager/replies/replies.ts';
import { addresses } from '../../../src/protocol/names.ts';
import { until } from '../../support/project.ts';

test('a problem that the broker lost is told again before the manager leaves', async () => {
  const broker = memoryBroker();
  const { signal } = new AbortController();
  const job = { root: '/project', replies: addresses.replies('job') };
  const assignment = { job, root: '/project', listener: { id: 'box' } };
  const replies = repliesFor(broker, assignment, console, { working: signal, alive: signal });
  replies.diagnostic({ type: 'problem', message: 'a late throw' });

  const heard = [];
  await broker.subscribe([job.replies], ({ body }) => heard.push(JSON.parse(body)));
  await replies.left();
  await until(() => heard.at(-1)?.type === 'left', 'the last message');
  assert.deepEqual(heard[0], { type: 'problem', listener: 'box', message: 'a late throw' });
});
