import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster, isAlive, procFile } from '../support/cluster.ts';
import { assertExit, onEnd, signal, tempFolder, until } from '../support/project.ts';
import { gatedProject } from './gated.ts';

/** Starts real Redis servers, each on a socket of its own, and finds them by name. */
function redisServers(t) {
  const folder = tempFolder(t, 'r');
  const pidsOf = (name) =>
    fs
      .readFileSync(join(folder, `${name}.pids`), 'utf8')
      .trim()
      .split('\n')
      .map(Number);
  const names = () => fs.readdirSync(folder).flatMap((file) => /^(.*)\.pids$/.exec(file)?.[1] ?? []);
  // They lose the variable by which a test finds what it has left.
  onEnd(t, () =>
    names()
      .flatMap(pidsOf)
      .filter(isAlive)
      .forEach((pid) => signal(pid, 'SIGKILL')),
  );
  return {
    pidsOf,
    alive: () =>
      names()
        .filter((name) => pidsOf(name).some(isAlive))
        .toSorted(),
    start: (name) => `at=${folder}/$$
      redis-server --daemonize yes --port 0 --save '' --unixsocket $at.sock --pidfile $at.pid
      until [ -s $at.pid ]; do sleep 0.05; done; cat $at.pid >> ${folder}/${name}.pids`,
  };
}

function withCallback(p, script) {
  p.write({ callback: `#!/bin/sh\n${script}\n` });
  fs.chmodSync(join(p.dir, 'callback'), 0o755);
  return p;
}

test("a job's daemons end with it, and no other process does", async (t) => {
  const redis = redisServers(t);
  const pool = cluster(t);
  execFileSync('sh', ['-c', redis.start('earlier')]);
  const box = await pool.listener('box', { slots: 2, config: { max_jobs: 2 } });
  const other = gatedProject(t, { a: `${redis.start('other-job')}; echo up >> "$MARKS/starts"; hold` });
  const otherRun = other.begin(pool.flags);
  await other.started(2);

  const callbacks = { after_sync: 'callback', before_creating_workers: 'callback', before_start: 'callback' };
  const job = { install: ['sh', '-c', redis.start('install')], callbacks };
  const p = gatedProject(t, { a: `${redis.start('test')}; echo up >> "$MARKS/starts"; hold` }, { job });
  const run = withCallback(p, redis.start('$1')).begin(pool.flags);
  await p.started(2);
  execFileSync('sh', ['-c', redis.start('meanwhile')], { cwd: box.workspaceRoot });
  assert.doesNotMatch(procFile(redis.pidsOf('test')[0], 'environ'), /GORGON_PROCESS_TAG/);
  for (const name of [...Object.keys(callbacks), 'test']) assert.ok(redis.alive().includes(name), name);
  p.release();
  assertExit(await run.finished, 0);
  // The listener ends this one itself, once the manager has gone.
  await until(() => !redis.alive().includes('after_sync'), "after_sync's daemon to end");
  assert.deepEqual(redis.alive(), ['earlier', 'meanwhile', 'other-job']);

  const [first] = redis.pidsOf('other-job');
  signal(await box.manager(), 'SIGKILL');
  await other.started(4);
  assert.ok(!isAlive(first), "the killed manager's daemon lives");

  signal(await box.manager(), 'SIGKILL');
  signal(box.pid, 'SIGKILL');
  await until(() => !redis.alive().includes('other-job'), "the killed listener's daemon to end");
  assert.deepEqual(redis.alive(), ['earlier', 'meanwhile']);
  otherRun.child.kill('SIGKILL');
});

test('a local run leaves Redis running, as the test command itself would', async (t) => {
  const redis = redisServers(t);
  assertExit(await gatedProject(t, { a: redis.start('test') }).start(), 0);
  assert.deepEqual(redis.alive(), ['test']);
});

test("a callback whose interpreter is missing still gets the system's error on a listener", async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const p = withCallback(gatedProject(t, { a: '' }, { job: { callbacks: { after_sync: 'callback' } } }), '');
  p.write({ callback: '#!/no/such/shell\n' });
  const run = await p.start(pool.flags);
  assertExit(run, 3);
  assert.match(run.output, /could not be started[^]*#! line/);
});
