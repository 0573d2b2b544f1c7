import assert from 'node:assert/strict';
import fs from 'node:fs';
import net from 'node:net';
import { once } from 'node:events';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, onEnd, project, tempFolder, until } from '../support/project.ts';
import { assertAllPassed, gatedProject, occurrences } from './gated.ts';

const NEEDS_DATABASE = '[ -z "$SICK" ] || { echo "no table users"; exit 1; }';
const times = (count, script) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, script]));
const notPassed = (run) =>
  run.report.files.filter(({ status }) => status !== 'passed').map(({ path }) => path);

/** The listener `good` gets ready only once the gate has opened, so the others take every file before it. */
const lateCallback = (gate) => ({
  'late.callback': `#!/bin/sh\n[ "$GORGON_LISTENER" != good ] || until [ -e ${gate} ]; do sleep 0.1; done\n`,
});
const LATE = { job: { callbacks: { after_sync: 'late.callback' } } };

function beginLate(t, p, args) {
  const gate = join(tempFolder(t), 'gate');
  p.write(lateCallback(gate));
  fs.chmodSync(join(p.dir, 'late.callback'), 0o755);
  return Object.assign(p.begin(args), { open: () => fs.writeFileSync(gate, '') });
}

async function runLate(t, p, args) {
  const run = beginLate(t, p, args);
  await run.printed(/Checking on another listener/);
  run.open();
  return run.finished;
}

describe('a sick listener', { concurrency: 2 }, () => {
  test('is taken out, and no real or flaky failure with it', async (t) => {
    const pool = cluster(t);
    const [, good] = await Promise.all([
      pool.listener('bad', { env: { SICK: 'yes' } }),
      pool.listener('good'),
    ]);

    await t.test('when it has failed every file before the other is ready', async () => {
      const p = gatedProject(t, times(12, NEEDS_DATABASE), LATE);
      const run = beginLate(t, p, [...pool.flags, '--fail-fast']);
      await p.started(12);
      run.open();
      const ended = await run.finished;
      assertAllPassed(ended, 12);
      assert.equal(occurrences(ended.output, 'Out of this job: bad'), 1, ended.output);
      assert.match(
        ended.output,
        /\nOut +bad: taken out.*\n.*failed 12 files.*\n +Typically: no table users\n/,
      );
      assert.deepEqual(
        ended.report.notes.map(({ kind, what }) => [kind, what]),
        [['evicted', 'bad']],
      );
    });

    await t.test('when only some files need the database, and it crashes on them', async () => {
      const crash = '[ -z "$SICK" ] || kill -9 $$';
      const byChance = '[ -e "$MARKS/ran" ] || { touch "$MARKS/ran"; echo unlucky; exit 1; }';
      const p = gatedProject(
        t,
        { a: crash, b: '', c: crash, d: byChance, e: 'exit 1', f: crash, g: '' },
        LATE,
      );
      const run = beginLate(t, p, pool.flags);
      await p.started(7);
      run.open();
      const ended = await run.finished;
      assertExit(ended, 1);
      assert.deepEqual(notPassed(ended), ['d.sh', 'e.sh']);
      assert.match(ended.output, /Out of this job: bad/);
    });

    await t.test('but not for files that fail by chance', async () => {
      const firstTime = '[ -e "$MARKS/$0" ] || { touch "$MARKS/$0"; exit 1; }';
      const ended = await runLate(t, gatedProject(t, times(4, firstTime), LATE), pool.flags);
      assertExit(ended, 1);
      assert.equal(ended.report.totals.files.failed, 4);
      assert.match(ended.output, /f0\.sh failed on bad, and passed when it was checked there again/);
      assert.doesNotMatch(ended.output, /Out of this job/);
    });

    await t.test('and its failures stand if the other listener leaves', async () => {
      const p = gatedProject(t, times(3, NEEDS_DATABASE), LATE);
      const run = beginLate(t, p, pool.flags);
      await run.printed(/once one is ready/);
      await good.stop();
      const ended = await run.finished;
      assertExit(ended, 1);
      assert.equal(ended.report.totals.files.failed, 3);
      assert.equal(occurrences(ended.output.split('Recap')[0], 'FAIL  f0.sh'), 1, ended.output);
    });
  });

  test('and a second one are both taken out of a suite that is loaded whole, with no retry used', async (t) => {
    const socket = join(tempFolder(t), 'db');
    const database = net.createServer((client) => client.end());
    await once(database.listen(socket), 'listening');
    onEnd(t, () => database.close());
    const pool = cluster(t);
    await Promise.all([
      pool.listeners(['bad-1', 'bad-2'], { env: { DATABASE: `${socket}-missing` } }),
      pool.listener('good', { env: { DATABASE: socket } }),
    ]);
    const marks = tempFolder(t);
    const source = `it('connects', (done) => {
      require('fs').writeFileSync(${JSON.stringify(marks)} + '/' + process.env.GORGON_LISTENER, '');
      require('net').connect(process.env.DATABASE, done).on('error', done);
    });`;
    const files = Object.keys(times(6)).map((name) => [`test/${name}.js`, source]);
    const job = { ...LATE.job, install: false };
    const p = project(
      t,
      { ...Object.fromEntries(files), 'gorgon.json': { runner: 'mocha', retries: 1, job } },
      { framework: 'mocha-11' },
    );
    const run = beginLate(t, p, pool.flags);
    await until(() => fs.readdirSync(marks).length === 2, 'both to fail');
    run.open();

    const ended = await run.finished;
    assertAllPassed(ended, 6);
    assert.match(ended.output, /Typically: Error: connect ENOENT/);
  });
});
