import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder, until } from '../support/project.ts';

const SECRET = '5d1c9e07ab34f8626c0e9b7d41a3';

test('doctor runs a job on each listener, and a busy one is no failure', async (t) => {
  const pool = cluster(t);
  const env = { GORGON_SECRET: SECRET };
  const [idle] = await Promise.all([
    pool.listener('idle', { env }),
    pool.listener('taken', { env, config: { tags: ['slow'] } }),
  ]);
  const app = project(t, { 'a.sh': 'touch "$APP/begun"; until test -e "$APP/open"; do sleep 0.05; done' });
  app.write({
    'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'], tags: ['slow'], env: { APP: app.dir } },
  });
  const run = app.begin(pool.flags, { env });
  await until(() => app.exists('begun'), 'the long job');

  const result = await app.gorgon(['doctor', ...pool.flags], { env });
  assertExit(result, 0);
  for (const subject of ['rsync', 'config', 'broker', 'login', 'secret', 'listeners', 'versions', 'idle'])
    assert.match(result.stdout, new RegExp(`^ok +${subject} `, 'm'));
  assert.match(result.stdout, /^busy +taken .*behind /m);
  assert.equal(idle.log().filter(({ msg }) => msg === 'job started').length, 1);
  assert.deepEqual(fs.readdirSync(join(idle.workspaceRoot, 'idle/workspaces/kept')), ['doctor']);
  for (const secret of [SECRET, new URL(pool.url).password]) assert.ok(!result.output.includes(secret));
  app.write({ open: '' });
  assertExit(await run.finished, 0);
});

test('doctor names a listener that answers pings but cannot work, and one with another secret', async (t) => {
  const pool = cluster(t);
  await Promise.all([
    pool.listener('good'),
    pool.listener('bare', { env: { PATH: tempFolder(t) } }),
    pool.listener('sealed', { env: { GORGON_SECRET: SECRET } }),
  ]);
  const result = await project(t, {}).gorgon(['doctor', '--expect', '3', ...pool.flags]);
  assertExit(result, 3);
  assert.match(result.stdout, /^ok +good /m);
  assert.match(result.stdout, /^FAIL +bare +rsync is not installed.*\n +Install it/m);
  assert.match(result.stdout, /^FAIL +secret +sealed needs the cluster's secret/m);
  assert.match(result.stdout, /^FAIL +listeners +2 answered; expected 3/m);
  assert.match(result.stdout, /\n3 failures\n$/);
});

test('doctor tells apart a bad config, a missing rsync, an absent broker and a refused login', async (t) => {
  const wrong = Object.assign(new URL(cluster(t).url), { password: 'not-this-one' });
  for (const [config, env, expected] of [
    [{ retries: 'many' }, {}, /^FAIL +config +gorgon.json:2: "retries".*\n +Correct it/m],
    [{}, { PATH: tempFolder(t) }, /^FAIL +rsync .*\n +Install it.*\nFAIL +config +No broker/m],
    [{ connection: 'amqp://127.0.0.1:1' }, {}, /^FAIL +broker +Cannot reach.*\n +Check the address/m],
    [{ connection: wrong.href }, {}, /^ok +broker .*\nFAIL +login .*\n +Check the user and password/m],
  ]) {
    const result = await project(t, { 'gorgon.json': config }).gorgon(['doctor'], { env });
    assertExit(result, 3);
    assert.match(result.stdout, expected);
  }
});
