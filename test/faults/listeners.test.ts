import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { cluster, descendantsOf, isAlive } from '../support/cluster.ts';
import { assertExit, onEnd, signal, tempFolder, until } from '../support/project.ts';
import { cuttableLink } from '../support/proxy.ts';
import { assertAllPassed, gatedProject, holding, occurrences } from './gated.ts';

const attemptsOf = (run) =>
  run.report.files
    .flatMap(({ attempts }) => attempts.map(({ listener, status }) => `${listener} ${status}`))
    .toSorted();
const warnings = (run) => run.output.split('\n').filter((line) => /warning/i.test(line));

/** Two listeners, each running one of two held files. */
async function bothAtWork(t, options = {}, config = {}) {
  const pool = cluster(t);
  const [one, two] = await Promise.all([pool.listener('box-1', options), pool.listener('box-2')]);
  const p = gatedProject(t, holding(2), config);
  const run = p.begin(pool.flags);
  const starts = await p.started(2);
  return { pool, one, two, p, run, pidOn: (name) => starts.find(({ listener }) => listener === name).pid };
}

// Most of their time is spent waiting for a silence to be noticed.
describe('a listener', { concurrency: 4 }, () => {
  test('that freezes has its file run elsewhere, and counts for nothing more when it thaws', async (t) => {
    const pool = cluster(t);
    const [one] = await pool.listeners(['box-1', 'box-2'], { slots: 1 });
    const p = gatedProject(t, { a: 'hold', b: 'hold' });
    const run = p.begin(pool.flags);
    await p.started(2);
    const frozen = [one.pid, ...descendantsOf(one.pid)];
    for (const pid of frozen) signal(pid, 'SIGSTOP');
    await run.printed(/box-1 has not answered for 15 s/);
    for (const pid of frozen) signal(pid, 'SIGCONT');
    p.release();

    const ended = await run.finished;
    assertAllPassed(ended, 2);
    assert.equal(warnings(ended).length, 1, ended.output);
  });

  test('that freezes too briefly to be lost runs again what timed out, and a real failure stands', async (t) => {
    const pool = cluster(t);
    const box = await pool.listener('box-1', { slots: 2 });
    const p = gatedProject(t, { good: 'hold', bad: 'hold; exit 1' }, { timeout: 7 });
    const run = p.begin(pool.flags);
    await p.started(2);
    const frozen = [box.pid, ...descendantsOf(box.pid)];
    for (const pid of frozen) signal(pid, 'SIGSTOP');
    await sleep(8000);
    for (const pid of frozen) signal(pid, 'SIGCONT');
    await p.started(4);
    p.release();

    const ended = await run.finished;
    assertExit(ended, 1);
    assert.deepEqual(attemptsOf(ended), ['box-1 failed', 'box-1 lost', 'box-1 lost', 'box-1 passed']);
    assert.match(ended.output, /box-1: It stood still for over 5 s/);
  });

  test('that is cut off has its file run elsewhere', async (t) => {
    const link = await cuttableLink(cluster(t).url);
    onEnd(t, link.close);
    const { p, run } = await bothAtWork(t, { url: link.url });
    link.silence();
    p.release();

    const ended = await run.finished;
    link.mend();
    assertAllPassed(ended, 2);
    assert.deepEqual(attemptsOf(ended), ['box-1 lost', 'box-2 passed', 'box-2 passed']);
  });

  test('whose manager freezes starts another, and ends what the first had started', async (t) => {
    const pool = cluster(t);
    const box = await pool.listener('box-1');
    const p = gatedProject(t, holding(1));
    const run = p.begin(pool.flags);
    const [first] = await p.started(1);
    signal(await box.manager(), 'SIGSTOP');
    await p.started(2);
    assert.ok(!isAlive(first.pid));
    p.release();
    assertAllPassed(await run.finished, 1);
  });

  test('killed with its manager leaves no process, and serves again from the same folder', async (t) => {
    const { pool, one, p, run, pidOn } = await bothAtWork(t);
    for (const pid of [await one.manager(), one.pid]) signal(pid, 'SIGKILL');
    await until(() => !isAlive(pidOn('box-1')), 'the test to be ended');
    p.release();

    const ended = await run.finished;
    assertAllPassed(ended, 2);
    assert.deepEqual(attemptsOf(ended), ['box-1 lost', 'box-2 passed', 'box-2 passed']);
    assert.equal(warnings(ended).length, 1, ended.output);
    const again = await pool.listener('box-1', { dir: one.dir });
    assert.equal(again.log().find(({ msg }) => msg === 'listening').name, 'box-1');
  });

  test('is the last to die, and the run ends after `wait` with the files that did not run', async (t) => {
    const pool = cluster(t);
    const box = await pool.listener('box-1');
    const p = gatedProject(t, holding(3));
    const run = p.begin([...pool.flags, '--wait', '4']);
    await p.started(1);
    signal(box.pid, 'SIGKILL');

    const ended = await run.finished;
    assertExit(ended, 3);
    assert.equal(ended.report.totals.files.not_run, 3);
    assert.match(ended.output, /f0\.sh[^]*f2\.sh[^]*Every listener has gone/);
  });

  test('survives a file that kills its manager, which alone is blamed, after three tries', async (t) => {
    const pool = cluster(t);
    await pool.listener('box-1', { slots: 2 });
    // The script's parent is the worker, whose parent is the manager.
    const killer =
      'until grep -q beside "$MARKS/starts"; do sleep 0.1; done; kill -9 $(cut -d" " -f4 /proc/$PPID/stat); hold';
    const beside =
      'until [ $(grep -c killer "$MARKS/starts") -ge 2 ] || [ $(grep -c beside "$MARKS/starts") -ge 2 ]; do sleep 0.1; done';
    const p = gatedProject(t, { killer, beside });
    const run = await p.start(pool.flags);

    assertExit(run, 1);
    assert.deepEqual([run.file('killer.sh').status, run.file('beside.sh').status], ['crashed', 'passed']);
    assert.equal(p.starts().filter(({ name }) => name === 'killer').length, 3);
    assertExit(await p.gorgon(['ping', ...pool.flags]), 0);
  });

  test('far from the broker keeps no file from a free slot, and knows which one killed its manager', async (t) => {
    const pool = cluster(t);
    const link = await cuttableLink(pool.url, { roundTripMs: 40 });
    t.after(link.close);
    await pool.listeners(['box-1', 'box-2'], { url: link.url });
    // Larger files go first. The first ends only after the last, which the other listener must thus run.
    const padded = (text, size) => `${text} #`.padEnd(size, '-');
    const p = gatedProject(t, {
      long: padded('until grep -q last "$MARKS/starts"; do sleep 0.1; done', 300),
      ...Object.fromEntries(['a', 'b', 'c'].map((name) => [name, padded('true', 200)])),
      killer: padded('kill -9 $(cut -d" " -f4 /proc/$PPID/stat); hold', 100),
      last: '',
    });
    const run = await p.start(pool.flags);

    assertExit(run, 1);
    assert.deepEqual([run.file('killer.sh').status, run.report.totals.files.passed], ['crashed', 5]);
    const names = p.starts().map(({ name }) => name);
    assert.deepEqual(names.toSorted().join(' '), 'a b c killer killer killer last long');
  });

  test('that cannot install, or start the framework, is named once while the others do the work', async (t) => {
    const pool = cluster(t);
    const tools = tempFolder(t);
    fs.symlinkSync('/bin/sh', join(tools, 'framework'));
    const [noInstall, noFramework] = await Promise.all([
      pool.listener('no-install', { env: { BROKEN: 'yes' } }),
      pool.listener('no-framework'),
      pool.listener('good', { env: { PATH: `${tools}:${process.env.PATH}` } }),
    ]);
    const install = ['sh', '-c', '[ -z "$BROKEN" ] || { echo registry says no; exit 7; }'];
    const p = gatedProject(t, holding(4), { command: ['framework', '{file}'], job: { install } });
    const run = p.begin(pool.flags);
    await Promise.all([noInstall.printed(/cannot run the job/), noFramework.printed(/cannot run the job/)]);
    p.release();

    const ended = await run.finished;
    assertAllPassed(ended, 4);
    assert.equal(occurrences(ended.output, 'Out of this job'), 2, ended.output);
    assert.match(ended.output, /Out of this job: no-install[^]*registry says no/);
    assert.match(ended.output, /Out of this job: no-framework.*framework/);
  });

  test('that fails every file at once is put out, and its files run elsewhere', async (t) => {
    const pool = cluster(t);
    await Promise.all([pool.listener('bad', { env: { BROKEN: 'yes' } }), pool.listener('good')]);
    const script = '[ -z "$BROKEN" ] || exec no-such-library; hold';
    const p = gatedProject(t, Object.fromEntries('abcdef'.split('').map((name) => [name, script])));
    const run = p.begin(pool.flags);
    await run.printed(/Checking on another listener/);
    p.release();

    const ended = await run.finished;
    assertAllPassed(ended, 6);
    assert.equal(occurrences(ended.output, 'Out of this job: bad'), 1, ended.output);
  });

  test('that fails as all the others do has the reason printed once', async (t) => {
    const pool = cluster(t);
    await pool.listeners(['box-1', 'box-2']);
    const p = gatedProject(
      t,
      { a: '', install: 'echo registry says no; exit 7' },
      { files: ['a.sh'], job: { install: ['sh', 'install.sh'] } },
    );
    const run = await p.start(pool.flags);

    assertExit(run, 3);
    assert.equal(occurrences(run.output, 'registry says no'), 1, run.output);
    assert.match(run.stderr, /box-\d, box-\d/);
  });

  test('whose disk fills up is put out, and the file is not blamed', async (t) => {
    const pool = cluster(t);
    const dir = tempFolder(t);
    const disk = tempFolder(t, 'disk');
    // A small disk that only this listener sees.
    const wrap = [
      'unshare',
      '--map-root-user',
      '--mount',
      'sh',
      '-c',
      'mount -t tmpfs -o size=4m tmpfs "$0" && exec "$@"',
      disk,
    ];
    const [small] = await Promise.all([
      pool.listener('small', { dir, wrap, config: { workspace_root: disk } }),
      pool.listener('large'),
    ]);
    const script = '[ "$GORGON_LISTENER" = large ] && hold; head -c 8000000 /dev/zero > output.bin';
    const p = gatedProject(t, { a: script, b: script });
    const run = p.begin(pool.flags);
    await small.printed(/cannot run the job/);
    p.release();

    const ended = await run.finished;
    assertAllPassed(ended, 2);
    assert.match(ended.output, /Out of this job: small.*disk is full/);
  });
});
