import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { gorgonTests } from './compare.ts';

const framework = 'mocha-12';

test('a retry runs a module again, with the tests that its imports declare', async (t) => {
  const app = project(
    t,
    {
      'package.json': { type: 'module', mocha: {} },
      'test/a.js': `import '../shared.js'; it('passes', () => {});`,
      'shared.js': `it('always fails', () => { throw new Error('no'); });`,
      'test/b.js': `
        import fs from 'node:fs';
        const tried = fs.existsSync('tried');
        fs.writeFileSync('tried', '');
        it('settles', () => { if (!tried) throw new Error('first try'); });`,
    },
    { framework },
  );
  const run = await app.start(['--workers', '1', '--retries', '1']);
  assertExit(run, 1);
  assert.deepEqual(gorgonTests(run), ['failed: always fails', 'passed: passes', 'passed: settles']);
  assert.equal(run.file('test/a.js').attempts.length, 2);
  assert.equal(run.file('test/b.js').status, 'flaky');
});

test('with --delay, each file starts when it has declared its tests', async (t) => {
  const app = project(
    t,
    {
      '.mocharc.json': { delay: true, exit: true },
      'test/calls.js': `
        setInterval(() => {}, 1000);
        setTimeout(() => { it('calls run', () => {}); run(); }, 50);`,
      'test/later.js': `setTimeout(() => it('is declared later', () => {}), 50);`,
      'test/plain.js': `it('is plain', () => {});`,
    },
    { framework },
  );
  const run = await app.start(['--workers', '1']);
  assertExit(run, 0);
  assert.deepEqual(
    run.report.files.map(({ path, tests }) => `${path}: ${tests.map(({ name }) => name)}`).toSorted(),
    ['test/calls.js: calls run', 'test/later.js: is declared later', 'test/plain.js: is plain'],
  );
  assert.doesNotMatch(run.output, /left a timer/);
});

test('a late throw names its file, or the test that it fails names the files that may be the cause', async (t) => {
  const app = project(
    t,
    {
      '.mocharc.json': {},
      'test/leaves.js': `
        it('leaves traps', () => {
          globalThis.own = () => setImmediate(() => { throw new Error('known origin'); });
          require('../library.js').timer = setInterval(() => {}, 1000);
        });`,
      'library.js': `exports.spring = () => { clearInterval(exports.timer); setImmediate(() => { throw new Error('unknown origin'); }); };`,
      'test/next.js': `
        it('is not blamed', (done) => { own(); setImmediate(done); });
        it('is hit', (done) => require('../library.js').spring());`,
    },
    { framework },
  );
  const run = await app.start(['--workers', '1']);
  assertExit(run, 1);
  assert.deepEqual(gorgonTests(run), ['failed: is hit', 'passed: is not blamed', 'passed: leaves traps']);
  assert.match(run.output, /test\/leaves\.js threw after its tests had ended:\s+Error: known origin/);
  assert.match(
    run.file('test/next.js').tests[1].message,
    /unknown origin[^]*ran earlier.*: test\/leaves\.js/,
  );
});

test('a file that stalls or throws as it loads fails alone, and faked timers stop nothing', async (t) => {
  const app = project(
    t,
    {
      '.mocharc.json': {},
      'test/fakes.js': `it('fakes all timers', () => { require('sinon').useFakeTimers(); });`,
      'test/stalls.mjs': `it('never runs', () => {}); await new Promise(() => {});`,
      'test/throws.js': `describe('broken', () => { it('never runs', () => {}); throw new Error('mid-describe'); });`,
      'test/z.js': `it('runs', () => {});`,
    },
    { framework },
  );
  const run = await app.start(['--workers', '1']);
  assertExit(run, 1);
  assert.deepEqual(gorgonTests(run), ['passed: fakes all timers', 'passed: runs']);
  assert.equal(run.report.totals.files.failed, 2);
  assert.match(run.output, /waits for something that can never happen/);
  assert.match(run.output, /mid-describe/);
});

test('under --parallel a slow file goes first, yet no file meets the state of one that Mocha runs after it', async (t) => {
  const clean = `it('is clean', () => require('node:assert')(!globalThis.dirty));`;
  const app = project(
    t,
    {
      '.mocharc.json': { parallel: true },
      'gorgon.json': { runtime_file: 'times.json' },
      'times.json': { 'test/a.js': 0.1, 'test/b.js': 0.9, 'test/c.js': 60 },
      'test/a.js': `${clean} it('logs', () => require('node:fs').appendFileSync('log', 'a'));`,
      'test/b.js': `it('soils', () => { globalThis.dirty = true; require('node:fs').appendFileSync('log', 'b'); });`,
      'test/c.js': `it('soils', () => { globalThis.dirty = true; require('node:fs').appendFileSync('log', 'c'); });`,
    },
    { framework },
  );
  assertExit(await app.start(['--workers', '1']), 0);
  assert.equal(app.read('log'), 'cab');
});

for (const major of [10, 12]) {
  test(`Mocha ${major}: a second done() after its file has ended is blamed on that file`, async (t) => {
    const files = {
      'package.json': { mocha: {} },
      'test/a.js': `describe('a', () => {
        before((done) => done(void (globalThis.hookDone = done)));
        it('test', (done) => done(void (globalThis.testDone = done)));
      });`,
      'test/z.js': `describe('z', () => it('z', () => { testDone(); hookDone(); }));`,
    };
    const app = project(t, files, { framework: `mocha-${major}` });
    const native = await app.run([process.execPath, 'node_modules/.bin/mocha']);
    assert.match(native.stdout, /✔ z[^]*2 failing/);

    const run = await app.start(['--workers', '1']);
    assertExit(run, 1);
    assert.equal(run.file('test/z.js').status, 'passed');
    assert.equal(run.report.problems.length, 2);
    for (const problem of run.report.problems)
      assert.match(problem, /^test\/a.js [^]*done\(\) called multiple/);
  });
}
