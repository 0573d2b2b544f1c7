import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { laterNode } from '../../scripts/later-nodes.js';
import { assertExit, BINARY, project, tempFolder, until } from '../support/project.ts';
import { assertAllRun, listed, ranIn, stale, withFiles } from './support.ts';

const file = (body = '') =>
  `const { test } = require('node:test'), assert = require('node:assert'), fs = require('node:fs');
test('holds', async () => { ${body} });`;

const suite = (t, files, config = {}) =>
  project(t, { 'gorgon.json': { runner: 'node', cache: true, ...config }, 'a.test.js': file(), ...files });

test('a cached file is reported as passed, with its tests and no attempt', async (t) => {
  const app = suite(t, { 'b.test.js': file() });
  const first = await app.start();
  assert.deepEqual(ranIn(first), ['a.test.js', 'b.test.js']);
  app.write({ 'b.test.js': file('1;') });
  const second = await app.start(['--junit', 'junit.xml', '--html', 'report.html']);
  assertExit(second, 0);
  const { status, cached, attempts, tests } = second.file('a.test.js');
  assert.deepEqual([status, cached, attempts], ['passed', true, []]);
  assert.deepEqual(tests, first.file('a.test.js').tests);
  assert.equal(second.report.totals.files.passed, 2);
  assert.equal(second.report.totals.files.cached, 1);
  assert.match(second.stdout, /^Cache {2}1 of 2 files cached · saved \d+(\.\d)?m?s of tests$/m);
  assert.match(app.read('junit.xml'), /<testcase name="holds" classname="a.test.js"/);

  await t.test('the reports of an earlier run are no inputs', async () => {
    assert.deepEqual(ranIn(await app.start()), []);
  });
  await t.test('going back to an earlier state hits, as does a new test file beside the others', async () => {
    app.write({ 'b.test.js': file(), 'c.test.js': file() });
    assert.deepEqual(await stale(app), { 'c.test.js': 'runs: no pass is recorded' });
  });
  await t.test('--no-cache runs everything', async () => {
    assert.equal(ranIn(await app.start(['--no-cache'])).length, 3);
  });
  await t.test('another version of Node is a miss', async () => {
    const { stdout } = await app.run([laterNode(22), BINARY, 'start', '--list', 'a.test.js']);
    assert.equal(stdout, 'a.test.js  runs: the runtime changed\n');
  });
  await t.test('another checkout is served by a copy of the folder', async () => {
    const other = project(t, {});
    fs.cpSync(app.dir, other.dir, { recursive: true });
    assert.deepEqual(Object.keys(await stale(other)), ['c.test.js']);
  });
  await t.test('a damaged record is a miss, and is replaced', async () => {
    const folder = join(app.dir, '.gorgon/cache');
    for (const name of fs.readdirSync(folder)) fs.truncateSync(join(folder, name), 200);
    const runs = await Promise.all([app.start(), app.start()]);
    for (const run of runs) assertExit(run, 0);
    assert.ok(runs.some((run) => ranIn(run).length === 3));
    assert.deepEqual(await stale(app), {});
  });
});

test('the cache is off unless it is asked for', async (t) => {
  const app = suite(t, {}, { cache: undefined });
  assertExit(await app.start(), 0);
  assert.ok(!app.exists('.gorgon/cache'));
});

test('only a pass at the first try, which has left its inputs alone, is recorded', async (t) => {
  const marker = join(tempFolder(t), 'tried');
  const app = suite(t, {
    'fails.test.js': file('assert.fail()'),
    'flaky.test.js': file(
      `assert.throws(() => require('child_process').execSync('mkdir ${marker}', { stdio: 'ignore' }))`,
    ),
    'counts.test.js': file("fs.writeFileSync('count.txt', `${Number(fs.readFileSync('count.txt')) + 1}`)"),
    'marks.test.js': file("assert.ok(!fs.existsSync('mark.txt')); fs.writeFileSync('mark.txt', '')"),
    'count.txt': '0',
  });
  const run = await app.start(['--retries', '1']);
  assert.equal(run.file('flaky.test.js').status, 'flaky');
  assert.match(run.stdout, /2 files: not recorded\n +(count|mark).txt changed during the run/);
  assert.deepEqual(Object.keys(await stale(app)).toSorted(), [
    'counts.test.js',
    'fails.test.js',
    'flaky.test.js',
    'marks.test.js',
  ]);
});

test('a filtered, cancelled or split run records nothing for a whole one', async (t) => {
  const gate = tempFolder(t);
  const slow = 'await new Promise((done) => setTimeout(done, 700))';
  const app = suite(t, {}, { split: true });
  assertExit(await app.start(['--', '--test-name-pattern=other']), 0);
  await assertAllRun(app, /no pass is recorded/);

  await withFiles(
    app,
    {
      'z.test.js': file(
        `fs.mkdirSync('${gate}/z'); setInterval(() => {}, 1000); await new Promise(() => {})`,
      ),
    },
    async () => {
      const run = app.begin(['--workers', '2', '--verbose']);
      await run.printed(/a\.test\.js/);
      await until(() => fs.existsSync(`${gate}/z`), 'the other file to begin');
      run.child.kill('SIGINT');
      assert.equal((await run.finished).file('a.test.js').status, 'passed');
    },
  );
  await assertAllRun(app, /no pass is recorded/);

  app.write({
    'a.test.js': file(slow) + [1, 2, 3, 4, 5].map((n) => `test('${n}', async () => { ${slow} });`).join(''),
  });
  assertExit(await app.start(['--no-cache', '--workers', '4']), 0);
  const split = await app.start(['--workers', '4']);
  assert.ok(split.file('a.test.js').attempts[0].part, 'the file was not split');
  await assertAllRun(app, /no pass is recorded/);
});

test('an input that is edited during the run is not recorded, even if it is put back', async (t) => {
  const gate = tempFolder(t);
  const waits = (name) =>
    `fs.mkdirSync('${gate}/${name}'); await new Promise((done) => { const watcher = fs.watch('${gate}', (_, name) => name === 'go' && done(watcher.close())); console.log('waits'); fs.mkdirSync('${gate}/${name}/ready'); });`;
  const app = suite(t, {
    'a.test.js': file(`require('./early.js'); ${waits('a')}`),
    'b.test.js': file(`${waits('b')} require('./late.js');`),
    'c.test.js': file(),
    'early.js': '',
    'late.js': 'throw 1',
  });
  const run = app.begin(['--workers', '3']);
  await until(() => ['a', 'b'].every((name) => fs.existsSync(`${gate}/${name}/ready`)), 'both files to wait');
  app.write({ 'early.js': 'throw 1', 'late.js': '' });
  fs.mkdirSync(`${gate}/go`);
  assertExit(await run.finished, 0);
  assert.ok((await stale(app))['a.test.js']);
  app.write({ 'late.js': 'throw 1' });
  assert.deepEqual(Object.keys(await stale(app)).toSorted(), ['a.test.js', 'b.test.js']);
});

test('inputs, ignore, never and dir are honoured', async (t) => {
  const cache = { dir: 'ci/cache', inputs: ['schema'], ignore: ['notes/**'], never: ['clock.test.js'] };
  const app = suite(t, { 'clock.test.js': file(), 'schema/a.js': '', 'notes/a.bin': '' }, { cache });
  assertExit(await app.start(), 0);
  assert.equal(fs.readdirSync(join(app.dir, 'ci/cache')).length, 1);
  app.write({ 'notes/a.bin': 'other' });
  assert.deepEqual(await stale(app), { 'clock.test.js': 'runs: it matches "cache.never"' });
  app.write({ 'schema/b.js': '' });
  assert.equal((await listed(app))['a.test.js'], 'runs: a file of "cache.inputs" changed');
});

test('an audit runs everything, names a file that the cache had wrong, and forgets its pass', async (t) => {
  const outside = tempFolder(t);
  const app = suite(t, {
    'b.test.js': file(`require('child_process').execSync('test ! -e ${outside}/broken')`),
  });
  assertExit(await app.start(), 0);
  const sound = await app.start(['--cache-audit']);
  assertExit(sound, 0);
  assert.equal(ranIn(sound).length, 2);
  assert.match(sound.stdout, /would have skipped 2 files, of which none failed/);
  fs.writeFileSync(`${outside}/broken`, '');
  const wrong = await app.start(['--cache-audit']);
  assertExit(wrong, 1);
  assert.match(wrong.report.problems.join(), /^The cache would have skipped b\.test\.js, which failed/);
  assert.deepEqual(Object.keys(await stale(app)), ['b.test.js']);
});

test('coverage, artifacts and a snapshot update turn the cache off', async (t) => {
  const files = {
    'gorgon.json': { runner: 'jest', cache: true },
    'package.json': {},
    'a.test.js': "test('a', () => {});",
  };
  const app = project(t, files, { framework: 'jest-30' });
  assertExit(await app.start(), 0);
  const covered = await app.start(['--coverage']);
  assert.deepEqual(ranIn(covered), ['a.test.js']);
  assert.match(covered.stdout, /The cache is off, since coverage needs every file/);
  await assertAllRun(app, /snapshots are being updated/, ['--', '-u']);
  app.write({ 'gorgon.json': { runner: 'jest', cache: true, artifacts: ['out/**'] } });
  await assertAllRun(app, /"artifacts" needs every file/);
});

test('a run with a problem outside its files records nothing', async (t) => {
  const app = project(
    t,
    {
      'gorgon.json': { runner: 'jest', cache: true },
      'package.json': { jest: { globalTeardown: './down.js' } },
      'down.js': "module.exports = () => { throw new Error('down'); };",
      'a.test.js': "test('a', () => {});",
    },
    { framework: 'jest-30' },
  );
  assertExit(await app.start(), 1);
  await assertAllRun(app, /no pass is recorded/);
});

test('a link that is pointed elsewhere, an installed file and a rebuilt addon are changes', async (t) => {
  const app = suite(t, {
    'a.test.js': file("require('./lib/x.js'); require('dep')"),
    'addon.test.js': file("assert.throws(() => require('./build/a.node'))"),
    'v1/x.js': '',
    'v2/x.js': '',
    'node_modules/dep/index.js': '',
    'build/a.node': 'one',
    'build/libb.js': 'one',
  });
  const link = (target) => (
    fs.rmSync(join(app.dir, 'lib'), { force: true }),
    fs.symlinkSync(target, join(app.dir, 'lib'))
  );
  link('v1');
  assertExit(await app.start(), 0);
  await withFiles(app, { 'build/libb.js': 'two' }, async () =>
    assert.deepEqual(await stale(app), {
      'addon.test.js': 'runs: build/libb.js changed, and it runs native code',
    }),
  );
  await withFiles(app, { 'node_modules/dep/index.js': '1' }, () =>
    assertAllRun(app, /node_modules\/dep\/index.js changed/),
  );
  link('v2');
  await assertAllRun(app, /^runs: lib changed/);
});
