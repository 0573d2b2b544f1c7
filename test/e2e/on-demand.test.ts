import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertAllPassed, gatedProject } from '../faults/gated.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';

test('status gives the waiting work with no listener, and one with --once runs a job and exits', async (t) => {
  const pool = cluster(t);
  const app = gatedProject(t, { a: '', b: '' }, { tags: ['gpu'] });
  app.write({ '.gorgon/runtimes.json': { 'a.sh': 2, 'b.sh': 3 } });
  const run = app.begin([...pool.flags, '--wait', '90']);
  await run.printed(/on listeners/);
  const { jobs, waiting } = JSON.parse((await app.gorgon(['status', '--json', ...pool.flags])).stdout);
  assert.deepEqual(waiting, { jobs: 1, files: 2, expected_ms: 5000 });
  assert.deepEqual(jobs[0].tags, ['gpu']);

  const listener = await pool.listener('box', { config: { tags: ['gpu'] }, args: ['--once'] });
  assertAllPassed(await run.finished, 2);
  assertExit(await listener.exited, 0);
});

test('a prewarmed job that is withdrawn is not the one job of --once', async (t) => {
  const pool = cluster(t);
  const config = (more) =>
    `Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000); module.exports = { ${more} };`;
  const files = {
    'gorgon.json': { runner: 'mocha', job: { install: false } },
    'test/a.js': `it('a', () => {});`,
  };
  const app = project(t, { ...files, '.mocharc.cjs': config('') }, { framework: 'mocha-11' });
  assertExit(await app.start(), 0);
  app.write({ '.mocharc.cjs': config(`'node-option': ['no-warnings']`) });

  const listener = await pool.listener('box', { args: ['--once'] });
  assertExit(await app.start(pool.flags), 0);
  assertExit(await listener.exited, 0);
  const ends = listener.log().flatMap(({ msg }) => (/^job (?:ended|withdrawn)/.test(msg) ? msg : []));
  assert.deepEqual(ends, ['job withdrawn', 'job ended']);
});

test('--idle-timeout ends a listener that has no job, but never one that runs a job', async (t) => {
  const pool = cluster(t);
  const app = gatedProject(t, { a: 'hold' });
  const run = app.begin([...pool.flags, '--wait', '90']);
  await run.printed(/on listeners/);
  const busy = await pool.listener('busy', { args: ['--idle-timeout', '3'] });
  await app.started(1);
  const idle = await cluster(t).listener('idle', { args: ['--idle-timeout', '3'], wait: false });
  assertExit(await idle.exited, 0);
  assert.doesNotMatch(busy.output, /leaving/);

  app.release();
  assertAllPassed(await run.finished, 1);
  assertExit(await busy.exited, 0);
  assert.match(busy.output, /leaving after 3 s with no job/);
});
