import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { cluster, isReaped } from '../support/cluster.ts';
import { assertExit, until } from '../support/project.ts';
import { gatedProject } from './gated.ts';

test('a crash names the host and the signal, shows the last 70 lines, and points at the full log', async (t) => {
  const pool = cluster(t);
  await pool.listener('box-1');
  const run = await gatedProject(t, { a: 'seq -f "line %g." 100; kill -SEGV $$' }).start(pool.flags);

  assertExit(run, 1);
  assert.match(run.output, /box-1[^]*SIGSEGV[^]*line 31\.[^]*line 100\./);
  assert.doesNotMatch(run.output, /line 30\./);
  assert.match(fs.readFileSync(/\/\S+\.log/.exec(run.output)[0], 'utf8'), /^line 1\.$/m);
});

test('however many files kill their worker, the rest still run', async (t) => {
  const killers = Array.from({ length: 8 }, (_, index) => [`killer${index}`, 'kill -9 $PPID; hold']);
  const run = await gatedProject(t, { ...Object.fromEntries(killers), z: '' }).start(['--workers', '1']);

  assertExit(run, 1);
  assert.deepEqual([run.report.totals.files.crashed, run.report.totals.files.passed], [8, 1]);
});

test('a worker that dies just after it finished a file fails the run, and the file does not run again', async (t) => {
  const pool = cluster(t);
  await pool.listener('box-1', { slots: 2 });
  const p = gatedProject(t, { first: 'echo $PPID > "$MARKS/worker"', second: 'hold' });
  const run = p.begin([...pool.flags, '--verbose']);
  await p.started(2);
  await run.printed(/PASS.*first\.sh/);
  const worker = Number(fs.readFileSync(`${p.marks}/worker`, 'utf8'));
  process.kill(worker, 'SIGKILL');
  await until(() => isReaped(worker), 'its end');
  p.release();

  const ended = await run.finished;
  assertExit(ended, 1);
  assert.equal(ended.report.totals.files.passed, 2);
  assert.match(ended.output, /A command worker was killed by SIGKILL after it had finished first\.sh/);
  assert.equal(p.starts().length, 2);
});

test('a retry runs on another listener, and the summary names the flaky file with its failure', async (t) => {
  const pool = cluster(t);
  await pool.listeners(['box-1', 'box-2']);
  const p = gatedProject(
    t,
    { shaky: 'hold; mkdir "$MARKS/tried" || exit 0; echo first try failed; exit 1', steady: 'hold' },
    { retries: 1 },
  );
  const run = p.begin(pool.flags);
  await p.started(2);
  p.release();

  const ended = await run.finished;
  assertExit(ended, 0);
  const { status, attempts } = ended.file('shaky.sh');
  assert.equal(status, 'flaky');
  assert.deepEqual(attempts.map(({ listener }) => listener).toSorted(), ['box-1', 'box-2']);
  assert.match(ended.output, /shaky\.sh[^]*first try failed/);
});

test('--fail-fast stops the running files at the first failure', async (t) => {
  const fails = 'until grep -q runs "$MARKS/starts"; do sleep 0.1; done; exit 1';
  const run = await gatedProject(t, { fails, runs: 'hold # second by size', a: 'hold', b: 'hold' }).start([
    '--workers',
    '2',
    '--fail-fast',
  ]);

  assertExit(run, 1);
  assert.deepEqual(
    [run.report.status, run.report.totals.files.failed, run.report.totals.files.not_run],
    ['failed', 1, 3],
  );
});

test('a file with 50,000 tests, and one that prints 200 MB, come through the broker', async (t) => {
  const pool = cluster(t);
  await pool.listener('box-1');
  const many =
    'echo "TAP version 13"; echo 1..50000; seq -f "ok %g - a test with a name of an ordinary length" 50000';
  const loud = 'echo the start >&2; yes a line of output | head -c 200000000 >&2; echo the end >&2; exit 1';
  const run = await gatedProject(t, { many, loud }).start(pool.flags);

  assertExit(run, 1);
  assert.equal(run.file('many.sh').tests.filter(({ status }) => status === 'passed').length, 50_000);
  assert.match(run.output, /the end/);
  assert.match(JSON.stringify(run.report) + run.output, /cut by Gorgon/);
  assert.ok(run.output.length < 200_000);
});
