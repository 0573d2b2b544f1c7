import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, project, until } from '../support/project.ts';

const SCRIPTS = { files: ['t/*.sh'], command: ['sh', '{file}'] };
const REPORTS = ['--junit', 'out/junit.xml', '--html', 'out/report.html'];
const onGithub = (p) => ({ env: { GITHUB_ACTIONS: 'true', GITHUB_STEP_SUMMARY: join(p.dir, 'summary.md') } });
const written = (p) => ['out/junit.xml', 'out/report.html', 'summary.md'].map(p.read);

test('every report is written after a failure, a cancel and an error', async (t) => {
  const p = project(t, {
    'gorgon.json': SCRIPTS,
    't/bad.sh': 'echo "##[error]not ours"; exit 1',
    't/slow.sh': 'touch began; exec sleep 600',
  });
  const failed = await p.start([...REPORTS, 't/bad.sh'], onGithub(p));
  assertExit(failed, 1);
  assert.match(
    failed.stdout,
    /^::stop-commands::(\S+)\n[^]*not ours[^]*\nAgain.*\n::\1::\n::error file=t\/bad\.sh,.*\n$/,
  );
  for (const text of written(p)) assert.match(text, /not ours/);

  const running = p.begin([...REPORTS, 't/slow.sh'], onGithub(p));
  await until(() => p.exists('began'), 'the file to begin');
  running.child.kill('SIGTERM');
  assertExit(await running.finished, 143);
  for (const text of written(p)) assert.match(text, /was cancelled[^]*t\/slow\.sh/);

  p.write({ 'gorgon.json': '{ "retries": "many" }' });
  const broken = await p.start(REPORTS, onGithub(p));
  assertExit(broken, 3);
  for (const text of [broken.stdout, ...written(p)]) assert.match(text, /retries.*whole number/);
});

test('--failed runs what failed last time, and says so when there is nothing to run', async (t) => {
  const p = project(t, {
    'gorgon.json': { ...SCRIPTS, env: { TZ: 'UTC', TOKEN: 'hunter2' } },
    't/ok.sh': '',
    "t/it's bad.sh": 'echo "in $TZ"; exit 1',
    't/gone.sh': 'exit 2',
  });
  const unrecorded = await p.start(['--failed']);
  assertExit(unrecorded, 3);
  assert.match(unrecorded.stderr, /No earlier run is recorded/);

  const first = await p.start(['--local'], { cwd: 't' });
  assert.match(first.stdout, /^Again {2}gorgon start --failed --local$/m);
  const { reproduce } = first.file("t/it's bad.sh");
  assert.equal((await p.run(['sh', '-c', `cd t; ${reproduce}`])).stdout, 'in UTC\n');
  assert.doesNotMatch(first.output + JSON.stringify(first.report), /hunter2/);

  fs.rmSync(join(p.dir, 't/gone.sh'));
  p.write({ "t/it's bad.sh": '' });
  const second = await p.start(['--failed'], { cwd: 't' });
  assertExit(second, 0);
  assert.deepEqual(
    second.report.files.map(({ path }) => path),
    ["t/it's bad.sh"],
  );
  assert.match(second.stdout, /Left out 1 file/);

  const third = await p.start(['--failed']);
  assertExit(third, 0);
  assert.equal(third.stdout, 'No file failed in the last run, so there is nothing to run again.\n');

  p.write({ '.gorgon/failed.json': ['t/gone.sh'] });
  assertExit(await p.start(['--failed']), 3);
});

test('an unusable TMPDIR is named, and replaces the green report of an earlier run', async (t) => {
  const app = project(
    t,
    { 'package.json': {}, 'test/a.js': `it('a', () => {});` },
    { framework: 'mocha-12' },
  );
  const args = ['start', '--runner', 'mocha', '--json', 'report.json'];
  assertExit(await app.gorgon(args), 0);
  const result = await app.gorgon(args, { env: { TMPDIR: join(app.dir, 'missing') } });
  assertExit(result, 3);
  assert.match(result.stderr, /Cannot make a temporary folder.*missing[^]*TMPDIR/);
  assert.equal(JSON.parse(app.read('report.json')).status, 'error');
});
