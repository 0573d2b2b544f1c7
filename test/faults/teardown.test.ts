import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { addresses, queues } from '../../src/protocol/names.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, processesOf, project, tempFolder, until } from '../support/project.ts';
import { onChannel } from './raw-amqp.ts';

describe('Ctrl-C ends a teardown that was already hanging', { concurrency: true }, () => {
  for (const where of ['locally', 'on a listener']) {
    test(where, async (t) => {
      const pool = where === 'locally' ? undefined : cluster(t);
      await pool?.listener('box');
      const begun = join(tempFolder(t), 'begun');
      const job = { callbacks: { after_creating_workers: 'clean-up' } };
      const app = project(t, {
        'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'], job },
        'a.sh': 'true',
        'clean-up': `#!/bin/sh\ntouch '${begun}'\nexec sleep 900\n`,
      });
      fs.chmodSync(join(app.dir, 'clean-up'), 0o755);
      const run = app.begin(pool?.flags);
      await until(() => fs.existsSync(begun), 'the teardown to begin');
      run.child.kill('SIGINT');

      const isHanging = () => processesOf(t).some(({ command }) => command.includes('sleep 900'));
      await until(() => !isHanging(), 'the teardown to be ended');
      const ended = await run.finished;
      assertExit(ended, 130);
      assert.equal(ended.report.status, 'cancelled');
    });
  }
});

test('a teardown that fails while the broker drops every reply still fails the run', async (t) => {
  const pool = cluster(t);
  const box = await pool.listener('box');
  const gate = join(tempFolder(t), 'gate');
  const app = project(t, {
    'gorgon.json': {
      command: ['sh', '{file}'],
      files: ['a.sh'],
      job: { callbacks: { after_creating_workers: 'clean-up' } },
    },
    'a.sh': 'true',
    'clean-up': `#!/bin/sh\ntouch '${gate}'\nwhile [ -e '${gate}' ]; do sleep 0.1; done\necho cannot drop it; exit 1\n`,
  });
  fs.chmodSync(join(app.dir, 'clean-up'), 0o755);
  const run = app.begin(pool.flags);
  await until(() => fs.existsSync(gate), 'the teardown to begin');
  const { job } = box.log().find(({ msg }) => msg === 'job started');
  const binding = [queues.replies(job), addresses.replies(job).exchange, addresses.replies(job).key];
  await onChannel(pool.url, async (channel) => {
    await channel.unbindQueue(...binding);
    fs.rmSync(gate);
    await box.printed(/job ended/);
    await channel.bindQueue(...binding);
  });
  const ended = await run.finished;
  assertExit(ended, 1);
  assert.match(ended.report.problems.join(), /cannot drop it/);
});
