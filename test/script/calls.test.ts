// What the flags of `gorgon start` do across a script's calls.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, processesOf, until } from '../support/project.ts';
import { logged, pathsOf, scripted, takeRan } from './projects.ts';

const FILES = { 'a/a1.test.js': logged('a1'), 'a/a2.test.js': logged('a2'), 'b/b1.test.js': logged('b1') };
const TWO_CALLS = 'test ! -e lint.broken && node --test a && node --test b';

test('paths, --list and arguments reach each call, and a path that none has is an error', async (t) => {
  const app = scripted(t, TWO_CALLS, { ...FILES, 'stray.js': '' });
  const listed = await app.gorgon(['start', '--list']);
  assertExit(listed, 0);
  assert.equal(listed.stdout, 'a/a1.test.js  [node]\na/a2.test.js  [node]\nb/b1.test.js  [node 2]\n');
  assert.deepEqual(takeRan(app), []);

  assertExit(await app.start(['b1.test.js'], { cwd: 'b' }), 0);
  assert.deepEqual(takeRan(app), ['b1']);
  assertExit(await app.start(['--', '--test-name-pattern=1']), 0);
  assert.deepEqual(takeRan(app), ['a1', 'b1']);
  const stray = await app.start(['stray.js']);
  assertExit(stray, 3);
  assert.match(stray.output, /No suite will run stray\.js/);
});

test('--failed runs the failed files, and whole the calls that the failed run never reached', async (t) => {
  const app = scripted(t, TWO_CALLS, { ...FILES, 'a1.broken': '', 'b1.broken': '' });
  const step = async (mended, args, exitCode, ran) => {
    if (mended) rmSync(join(app.dir, `${mended}.broken`));
    assertExit(await app.start(args), exitCode);
    assert.deepEqual(takeRan(app), ran);
  };
  await step('', [], 1, ['a1', 'a2']);
  await step('a1', ['--failed'], 1, ['a1', 'b1']);
  await step('b1', ['--failed'], 0, ['b1']);
  await step('', ['--failed'], 0, []);

  app.write({ 'lint.broken': '' });
  await step('', [], 1, []);
  await step('', ['--failed'], 1, []);
  await step('lint', ['a/a1.test.js'], 0, ['a1']);
  await step('', ['--failed'], 0, ['a1', 'a2', 'b1']);
});

test('--failed runs whole an unreached call that repeats an earlier one with other variables', async (t) => {
  const app = scripted(t, 'MODE=1 node --test a && MODE=2 node --test a', { ...FILES, 'a1.broken': '' });
  assertExit(await app.start(), 1);
  assert.deepEqual(takeRan(app), ['a1', 'a2']);
  rmSync(join(app.dir, 'a1.broken'));
  assertExit(await app.start(['--failed']), 0);
  assert.deepEqual(takeRan(app), ['a1', 'a1', 'a2']);
});

test('a script that ignores a failed call does not make the run pass, and --fail-fast ends later calls', async (t) => {
  const app = scripted(t, 'node --test a; node --test b', { ...FILES, 'a1.broken': '' });
  const run = await app.start(['--junit', 'r.xml']);
  assertExit(run, 1);
  assert.deepEqual([run.report.script.exit_code, takeRan(app)], [0, ['a1', 'a2', 'b1']]);
  assert.equal(app.read('r.xml').match(/<testsuite /g).length, 3);
  assertExit(await app.start(['--fail-fast']), 1);
  assert.ok(!takeRan(app).includes('b1'));
});

test('calls that come at once run side by side, and share the slots', async (t) => {
  const file = (name, other) => `const fs = require('fs');
    require('node:test')('${name}', async () => {
      const slot = 'slot-' + process.env.GORGON_WORKER_ID;
      fs.writeFileSync(slot, '', { flag: 'wx' });
      fs.writeFileSync('began-${name}', '');
      while (process.env.MEET && !fs.existsSync('began-${other}')) await new Promise((go) => setTimeout(go, 20));
      fs.rmSync(slot);
    });`;
  const files = { 'a.test.js': file('a', 'b'), 'b.test.js': file('b', 'a') };
  const script = 'node --test a.test.js & node --test b.test.js; wait';
  const workers = ({ report }) =>
    report.files.map(({ attempts }) => attempts[0].worker).toSorted((a, b) => a - b);
  const two = await scripted(t, script, files).start(['--workers', '2'], { env: { MEET: '1' } });
  assertExit(two, 0);
  assert.deepEqual(workers(two), [1, 2]);
  const one = await scripted(t, script, files).start(['--workers', '1']);
  assertExit(one, 0);
  assert.deepEqual(workers(one), [1, 1]);
});

test("paths and arguments go to a script's only framework, even one with no runner", async (t) => {
  const ava = (name) => `const test = require('ava');
    for (const title of ['x', 'y']) test(title, (t) => t.pass(require('fs').appendFileSync('ran', '${name}' + title + ' ')));`;
  const app = scripted(t, 'ava && echo done', { 'test/a.js': ava('a'), 'test/b.js': ava('b') });
  assertExit(await app.start(['test/a.js', '--', '--match=x']), 0);
  assert.deepEqual(takeRan(app), ['ax']);
  const listed = await app.gorgon(['start', '--list']);
  assertExit(listed, 0);
  assert.deepEqual([listed.stdout, takeRan(app)], ['', []]);
  assert.match(listed.stderr, /Not distributed: ava/);
});

test("a path that no call has may be a native framework's test, but no other file", async (t) => {
  const files = { ...FILES, 'test/own.js': `require('ava')('own', (t) => t.pass());`, 'lib.js': '' };
  const app = scripted(t, 'ava test/own.js && node --test a', files);
  const run = await app.start(['test/own.js']);
  assertExit(run, 0);
  assert.match(run.output, /They ran whole, since no distributed suite has test\/own\.js/);
  assert.deepEqual(takeRan(app), []);
  assertExit(await app.start(['lib.js']), 3);
});

test('--script names another script, and one that is missing is an error that lists them', async (t) => {
  const app = scripted(t, { test: 'node --test a', 'test:b': 'true && node --test b' }, FILES);
  const run = await app.start(['--script', 'test:b']);
  assert.deepEqual([pathsOf(run), run.report.script.run], [['b/b1.test.js'], 'npm run test:b']);
  app.write({ 'gorgon.json': { script: 'test:b' } });
  assert.deepEqual(pathsOf(await app.start()), ['b/b1.test.js']);
  const missing = await app.start(['--script', 'tset']);
  assertExit(missing, 3);
  assert.match(missing.output, /no script named "tset"\.\nIts scripts are: test, test:b/);
});

test('Ctrl-C ends the script, its calls and their tests, and lets its traps run', async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  for (const flags of [[], pool.flags]) {
    const app = scripted(t, 'sh all.sh', { 'gorgon.json': { job: { install: false } } });
    app.write({
      'all.sh': `trap 'touch trapped; exit 1' INT\nsleep 987 &\nnode --test\ntouch later`,
      'a.test.js': `require('fs').writeFileSync('${app.dir}/began', ''); setInterval(() => {}, 1000);`,
    });
    const running = app.begin(flags);
    await until(() => app.exists('began'), 'the test to begin');
    running.child.kill('SIGINT');
    const run = await running.finished;
    assertExit(run, 130);
    assert.deepEqual(
      [run.report.status, app.exists('trapped'), app.exists('later')],
      ['cancelled', true, false],
    );
    assert.deepEqual(
      processesOf(t).filter(({ command }) => /sleep 987|a\.test\.js|all\.sh/.test(command)),
      [],
    );
  }
});

test('with no listener, the call fails, the script stops there, and the error is the reason', async (t) => {
  const app = scripted(t, 'true && node --test a && touch later', FILES);
  const run = await app.start([...cluster(t).flags, '--wait', '0']);
  assertExit(run, 3);
  assert.match(run.report.error, /No listener answered/);
  assert.equal(app.exists('later'), false);
});

test("a glob without bound in a call's arguments is refused at once", async (t) => {
  const run = await scripted(t, `true && mocha '${'{a,b}'.repeat(40)}'`).start();
  assertExit(run, 3);
  assert.match(run.report.error, /expands to more than 10,000 patterns/);
});

test("a script's own temporary folder keeps its call off the listeners", async (t) => {
  const app = scripted(t, 'DATA=$(mktemp -d) node --test a', FILES);
  const run = await app.start(cluster(t).flags);
  assertExit(run, 0);
  assert.deepEqual([run.report.notes[0].what, takeRan(app)], ['node', ['a1', 'a2']]);
});
