import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { assertAllPassed, gatedProject, holding } from '../faults/gated.ts';
import { cluster, isAlive } from '../support/cluster.ts';
import { assertExit, tempFolder, until } from '../support/project.ts';

describe('a shared pool', { concurrency: 2 }, () => {
  test('gives three originators each their own result, and cancelling one leaves the others alone', async (t) => {
    const pool = cluster(t);
    await pool.listeners(['box-1', 'box-2', 'box-3'], { slots: 3, config: { max_jobs: 3 } });
    // Each fills only as many slots as it has files, so all three fit.
    const projects = [holding(2), { a: 'hold; exit 1', b: 'hold' }, { only: 'hold' }].map((scripts) =>
      gatedProject(t, scripts, { max_workers: 1 }),
    );
    const [green, red, doomed] = projects.map((p) => p.begin(pool.flags));
    await Promise.all(projects.map((p) => p.started(1)));

    const { jobs } = JSON.parse((await projects[0].gorgon(['status', '--json', ...pool.flags])).stdout);
    assert.deepEqual(
      jobs.map(({ state }) => state),
      ['running', 'running', 'running'],
    );
    const { id } = jobs.find(({ files }) => files.total === 1);
    assertExit(await projects[0].gorgon(['cancel', id.slice(0, 8), ...pool.flags]), 0);
    const cancelled = await doomed.finished;
    assertExit(cancelled, 3);
    assert.match(cancelled.stderr, /@.* cancelled this job/);
    assert.deepEqual([cancelled.report.status, isAlive(projects[2].starts()[0].pid)], ['cancelled', false]);

    for (const p of projects) p.release();
    assertAllPassed(await green.finished, 2);
    const failed = await red.finished;
    assertExit(failed, 1);
    assert.deepEqual([failed.file('a.sh').status, failed.file('b.sh').status], ['failed', 'passed']);
    assert.deepEqual(
      projects.map((p) => p.starts().length),
      [2, 2, 1],
    );
  });

  test('lets a short job in between the files of a long one, with worker ids unique throughout', async (t) => {
    const pool = cluster(t);
    await pool.listener('box-1', { slots: 2, config: { max_jobs: 2 } });
    const shared = tempFolder(t);
    // mkdir fails if a file of either job has this id now.
    const claiming = (work) =>
      `mkdir ${shared}/$GORGON_WORKER_ID || exit 1; ${work}; rmdir ${shared}/$GORGON_WORKER_ID`;
    const stepping = claiming(`[ -e ${shared}/finish ] || sleep 1`);
    const long = gatedProject(
      t,
      Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`f${index}`, stepping])),
    );
    const short = gatedProject(t, { a: claiming('sleep 0.3'), b: claiming('sleep 0.3') });
    const run = long.begin(pool.flags);
    await long.started(2);

    assertAllPassed(await short.start(pool.flags), 2);
    assert.equal(run.child.exitCode, null);
    await until(() => fs.readdirSync(shared).length === 2, 'the long job to have both slots again');
    fs.writeFileSync(join(shared, 'finish'), '');
    assertAllPassed(await run.finished, 200);
    assert.equal(long.starts().length, 200);
  });

  test('takes waiting jobs by priority, and shows whose is ahead for longer than `wait`', async (t) => {
    const pool = cluster(t);
    await pool.listener('box-1');
    const order = join(tempFolder(t), 'order');
    const [first, low, high] = ['first', 'low', 'high'].map((name) =>
      gatedProject(t, { a: `echo ${name} >> ${order}; hold` }, { wait: 5 }),
    );
    const runs = [first.begin(pool.flags)];
    await first.started(1);
    runs.push(low.begin(pool.flags));
    await runs[1].printed(/box-1.*behind \S+@/);
    runs.push(high.begin([...pool.flags, '--priority', '5']));
    await runs[1].printed(/behind \S+ and 1 more/);
    const waited = async () => {
      const { jobs } = JSON.parse((await first.gorgon(['status', '--json', ...pool.flags])).stdout);
      return jobs.filter(({ state, elapsed_ms }) => state === 'waiting' && elapsed_ms > 7000).length > 0;
    };
    await until(waited, 'a job to outlast its wait');

    for (const p of [first, low, high]) p.release();
    for (const run of runs) assertAllPassed(await run.finished, 1);
    assert.equal(fs.readFileSync(order, 'utf8'), 'first\nhigh\nlow\n');
  });

  test('runs a job only on listeners with all its tags, and on its own cores with --join', async (t) => {
    const pool = cluster(t);
    await Promise.all([
      pool.listener('both', { config: { tags: ['gpu', 'db'] } }),
      pool.listener('one', { config: { tags: 'gpu' } }),
    ]);
    const p = gatedProject(t, holding(64), { tags: ['gpu', 'db'] });
    const run = p.begin([...pool.flags, '--join']);
    await until(() => new Set(p.starts().map(({ listener }) => listener)).size === 2, 'two machines');
    p.release();

    assertAllPassed(await run.finished, 64);
    assert.deepEqual([...new Set(p.starts().map(({ listener }) => listener))].toSorted(), ['both', 'local']);
    const nowhere = await p.start([...pool.flags, '--tag', 'arm', '--wait', '1']);
    assertExit(nowhere, 3);
    assert.match(nowhere.stderr, /No listener with the tags arm answered/);
  });

  test('has a listener finish its running file on SIGTERM, and end it on a second', async (t) => {
    const pool = cluster(t);
    const [patient, hurried] = await pool.listeners(['patient', 'hurried']);
    const p = gatedProject(t, holding(4));
    const run = p.begin(pool.flags);
    await p.started(2);
    for (const box of [patient, hurried]) box.child.kill('SIGTERM');
    await patient.printed(/finishing the running files/);
    await until(() => !hurried.child.kill('SIGTERM'), 'the second signal to be taken');
    assertExit(await hurried.exited, 0);
    await pool.listener('heir');
    assert.equal(patient.child.exitCode, null);
    p.release();

    assertExit(await patient.exited, 0);
    const ended = await run.finished;
    assertAllPassed(ended, 4);
    const attempts = ended.report.files
      .flatMap((file) => file.attempts)
      .map(({ listener, status }) => `${listener} ${status}`);
    assert.deepEqual(attempts.toSorted(), [
      'heir passed',
      'heir passed',
      'heir passed',
      'hurried lost',
      'patient passed',
    ]);
  });
});
