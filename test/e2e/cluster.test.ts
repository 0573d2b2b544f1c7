import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { laterNode } from '../../scripts/later-nodes.js';
import { assertAllPassed, gatedProject, holding } from '../faults/gated.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';

test('a listener joins a running job, and answers a ping while it works', async (t) => {
  const pool = cluster(t);
  await Promise.all([pool.listener('box-1', { slots: 2 }), cluster(t).listener('of-another-cluster')]);
  const p = gatedProject(t, holding(3));
  const run = p.begin(pool.flags);
  await p.started(2);
  await pool.listener('box-2', { slots: 4 });
  await p.started(3);

  const ping = await p.gorgon(['ping', '--json', '--expect', '2', ...pool.flags]);
  assertExit(ping, 0);
  const rows = JSON.parse(ping.stdout).listeners.map(({ name, slots, busy }) => [name, slots, busy]);
  assert.deepEqual(rows, [
    ['box-1', 2, 2],
    ['box-2', 4, 1],
  ]);
  assertExit(await p.gorgon(['ping', '--expect', '3', ...pool.flags]), 3);
  p.release();
  assertAllPassed(await run.finished, 3);
  assert.equal(p.starts().length, 3);
});

test('two listeners with the same config share a machine under two names', async (t) => {
  const pool = cluster(t);
  const { dir } = await pool.listener('box');
  await pool.listener('box', { dir });
  const p = gatedProject(t, holding(2));
  const run = p.begin(pool.flags);
  assert.deepEqual((await p.started(2)).map(({ listener }) => listener).toSorted(), ['box', 'box-2']);
  p.release();
  assertAllPassed(await run.finished, 2);
});

test('only the named variables travel, and no test or log sees the password', async (t) => {
  const pool = cluster(t);
  const box = await pool.listener('box-1', {
    node: laterNode(24),
    env: { GORGON_URL: pool.url },
    config: { log_level: 'debug' },
  });
  // The script's parent is the worker, whose parent is the manager.
  const look =
    'env > "$MARKS/env"; m=$(cut -d" " -f4 /proc/$PPID/stat); cat /proc/$PPID/cmdline /proc/$m/cmdline /proc/$m/environ > "$MARKS/parents"';
  const p = gatedProject(t, { look }, { pass_env: ['SHARED'] });
  const run = await p.start(pool.flags, { env: { SHARED: 'travels', PRIVATE: 'stays' } });

  assertAllPassed(run, 1);
  const [env, parents] = ['env', 'parents'].map((name) => fs.readFileSync(join(p.marks, name), 'utf8'));
  assert.match(env, /^SHARED=travels$/m);
  assert.match(env, /^GORGON_WORKER_ID=1$/m);
  assert.doesNotMatch(env, /PRIVATE/);
  assert.match(parents, /manage_workers/);
  const { password } = new URL(pool.url);
  for (const text of [env, parents, run.output, box.output, p.read('.gorgon/originator.log')])
    assert.ok(!text.includes(password));
  if (!process.version.startsWith('v24'))
    assert.match(run.output, /box-1 has Node 24 and this machine Node \d+/);
});

test('what prevents a run is told in two lines, with the cause and the next step', async (t) => {
  const pool = cluster(t);
  const closed = net.createServer().listen(0, '127.0.0.1');
  await once(closed, 'listening');
  const { port } = closed.address();
  await once(closed.close(), 'close');
  const altered = (change) => ['--url', Object.assign(new URL(pool.url), change).href];
  const p = project(t, { 'a.test.js': '', 'gorgon.json': { runner: 'node' } });
  const cases = [
    [altered({ port }), 3, /Cannot reach the broker.*ECONNREFUSED.*\n.*--local/],
    [altered({ password: 'wrong-password' }), 3, /refused the login.*\n.*user and password/],
    [altered({ pathname: '/nowhere' }), 3, /refused the use of the vhost "nowhere"/],
    [[...pool.flags, '--wait', '1'], 3, /No listener answered.*\n.*gorgon listen/],
    [['--runner', 'jest'], 3, /jest is not installed.*\n.*npm install/],
    [pool.flags, 2, /rsync.*\n.*install/i, { PATH: tempFolder(t) }],
  ];
  for (const [args, code, text, env] of cases) {
    const run = await p.start(args, { env });
    assertExit(run, code);
    assert.match(run.stderr, text);
    assert.equal(run.stderr.trimEnd().split('\n').length, 2, run.stderr);
    assert.equal(run.report.status, 'error');
    assert.ok(!run.output.includes('wrong-password') && !run.output.includes(new URL(pool.url).password));
  }
});
