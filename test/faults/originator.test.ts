import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { cluster, isAlive } from '../support/cluster.ts';
import { assertExit, onEnd, processesOf, signal, until } from '../support/project.ts';
import { cuttableLink } from '../support/proxy.ts';
import { queueExists } from './raw-amqp.ts';
import { assertAllPassed, gatedProject, holding } from './gated.ts';

const GAP_MS = 20_000;
const EXPIRY_MS = 60_000;

// Most of their time is spent waiting for a silence to be noticed.
describe('an originator', { concurrency: 5 }, () => {
  test(
    'that is killed has its job stopped by the listeners, and its queues expire',
    { timeout: 280_000 },
    async (t) => {
      const pool = cluster(t);
      const box = await pool.listener('box-1');
      const p = gatedProject(t, holding(2));
      const run = p.begin(pool.flags);
      const [{ pid }] = await p.started(1);
      const { job } = box.log().find(({ msg }) => msg === 'job started');
      assert.ok(await queueExists(pool.url, `gorgon.v1.files.${job}`));
      signal(run.pid, 'SIGKILL');

      await until(() => !isAlive(pid), 'the listener to stop the job', 120_000);
      await box.printed(/job ended/);
      // A look at a queue renews its lease, so there is only one.
      await sleep(EXPIRY_MS + 5000);
      for (const kind of ['files', 'replies'])
        assert.equal(await queueExists(pool.url, `gorgon.v1.${kind}.${job}`), false);
    },
  );

  test('gives up when the broker stays away, and says so', async (t) => {
    const pool = cluster(t);
    const link = await cuttableLink(pool.url);
    onEnd(t, link.close);
    await pool.listener('box-1');
    const p = gatedProject(t, holding(1));
    const run = p.begin(['--url', link.url, '--cluster', pool.id]);
    await p.started(1);
    link.refuse();

    const ended = await run.finished;
    assertExit(ended, 3);
    assert.match(ended.output, /Lost the broker[^]*carried nothing for 60 s/);
    assert.equal(ended.report.totals.files.not_run, 1);
  });

  for (const cut of ['silence', 'refuse']) {
    test(`loses nothing in a 20 s gap in its network (${cut})`, async (t) => {
      const pool = cluster(t);
      const link = await cuttableLink(pool.url);
      onEnd(t, link.close);
      await pool.listener('box-1');
      const p = gatedProject(t, holding(3));
      const run = p.begin(['--url', link.url, '--cluster', pool.id]);
      await p.started(1);
      link[cut]();
      p.release();
      await sleep(GAP_MS);
      link.mend();

      assertAllPassed(await run.finished, 3);
      assert.equal(p.starts().length, 3, 'a file ran twice');
    });
  }

  test('cancels its own job alone on Ctrl-C, and prints what is known', async (t) => {
    const pool = cluster(t);
    await pool.listener('box-1');
    // Larger files go first.
    const mine = gatedProject(t, {
      fails: `exit 1 ${'#'.repeat(200)}`,
      runs: 'setsid sleep 600 & echo $! > "$MARKS/child"; hold',
      waits: '',
    });
    const theirs = gatedProject(t, { a: '' });
    const run = mine.begin(pool.flags);
    await mine.started(2);
    const other = theirs.begin(pool.flags);
    await other.printed(/box-1.*behind/);
    run.child.kill('SIGINT');

    const ended = await run.finished;
    assertExit(ended, 130);
    assert.deepEqual(
      processesOf(t).filter(({ command }) => command.includes('sleep 600')),
      [],
    );
    assert.deepEqual(ended.report.files.map(({ status }) => status).toSorted(), [
      'failed',
      'not_run',
      'not_run',
    ]);
    assert.deepEqual(JSON.parse(mine.read('.gorgon/failed.json')).toSorted(), [
      'fails.sh',
      'runs.sh',
      'waits.sh',
    ]);
    assertAllPassed(await other.finished, 1);
  });

  test('leaves at once on a second Ctrl-C, and its processes are still ended', async (t) => {
    const p = gatedProject(t, {
      stubborn: `trap 'touch "$MARKS/released"' TERM; while :; do sleep 0.1; done`,
    });
    const run = p.begin();
    const [{ pid }] = await p.started(1);
    await until(() => run.child.kill('SIGINT') === false || run.child.exitCode !== null, 'it to leave');

    const ended = await run.finished;
    assertExit(ended, 130);
    assert.equal(ended.report, undefined, 'it waited for the orderly stop');
    await until(() => !isAlive(pid), 'the test to be ended');
  });

  test('that is killed in a local run leaves no process', async (t) => {
    const p = gatedProject(t, { stubborn: `trap '' TERM; setsid sleep 600 & hold` });
    const run = p.begin();
    await p.started(1);
    signal(run.pid, 'SIGKILL');
    await until(() => processesOf(t).length === 0, 'its processes to end');
  });

  test('runs everything, twice at once from one folder with the same CI variables', async (t) => {
    const pool = cluster(t);
    await pool.listeners(['box-1', 'box-2']);
    const p = gatedProject(t, { a: '', b: '', c: '' });
    const env = { CI: 'true', CI_JOB_ID: '7', BUILD_NUMBER: '7' };
    for (const run of await Promise.all([p.start(pool.flags, { env }), p.start(pool.flags, { env })]))
      assertAllPassed(run, 3);
    assert.equal(p.starts().length, 6);
  });
});
