// `--failed` is never green for nothing.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, until } from '../support/project.ts';

const passing = (name) => `it('${name}', () => {});`;
const failing = (name) => `it('${name}', () => { throw new Error('no'); });`;
const teardown = (body) => ({ 'global.js': `exports.mochaGlobalTeardown = () => { ${body} };` });
const failedOf = (app) => JSON.parse(app.read('.gorgon/failed.json'));
const shop = (t, files) =>
  project(
    t,
    {
      'gorgon.json': { job: { install: false } },
      '.mocharc.json': { require: './global.js' },
      ...teardown(''),
      'test/a.js': passing('a'),
      'test/b.js': passing('b'),
      ...files,
    },
    { framework: 'mocha-12' },
  );

for (const where of ['here', 'on a listener']) {
  test(`after a run that was red outside its files, only a whole run is green again, ${where}`, async (t) => {
    const pool = cluster(t);
    const flags = where === 'here' ? [] : (await pool.listener('box', { slots: 2 })) && pool.flags;
    const app = shop(t, { ...teardown(`throw new Error('cannot stop');`), 'test/b.js': failing('b') });
    const start = (...args) => app.start([...flags, ...args]);
    assertExit(await start(), 1);

    app.write({ ...teardown(''), 'test/b.js': passing('b') });
    const mended = await start('--failed');
    assertExit(mended, 3);
    assert.equal(mended.file('test/b.js').status, 'passed');
    assert.match(mended.stderr, /failed outside its test files[^]*without --failed/);
    assertExit(await start('test/a.js'), 0);
    assertExit(await start('--failed'), 3);

    assertExit(await start(), 0);
    assertExit(await start('--failed'), 0);
  });
}

test('after a run that never began or was killed, it does not pass', async (t) => {
  const app = shop(t);
  const killed = async () => {
    app.write({
      'test/a.js': `it('waits', function (done) { this.timeout(0); require('fs').writeFileSync('began', ''); setInterval(() => {}, 99); });`,
    });
    const run = app.begin();
    await until(() => app.exists('began'), 'the test');
    run.child.kill('SIGKILL');
    await run.exited;
  };
  const broken = (files) => async () => {
    app.write(files);
    assertExit(await app.start(), 3);
  };
  const mistyped = async () => assertExit(await app.start(['--wrokers', '2']), 3);
  for (const cutShort of [
    broken({ 'gorgon.json': '{' }),
    broken({ '.mocharc.json': '{' }),
    mistyped,
    killed,
  ]) {
    assertExit(await app.start(), 0);
    await cutShort();
    app.write({ 'gorgon.json': {}, '.mocharc.json': {}, 'test/a.js': passing('a') });
    const run = await app.start(['--failed']);
    assertExit(run, 3);
    assert.match(run.stderr, /ended before it had run its files/);
  }
});

test('a failure is remembered until its tests have passed', async (t) => {
  const app = shop(t, { 'test/b.js': `${passing('fine')} ${failing('broken')}` });
  assertExit(await app.start(), 1);
  assertExit(await app.start(['test/a.js']), 0);
  assertExit(await app.start(['--', '--grep', 'fine']), 0);
  app.write({ 'test/a.js': `it.only('a', () => {});` });
  assertExit(await app.start(), 0);
  assert.deepEqual(failedOf(app), ['test/b.js']);
  assertExit(await app.start(['--failed']), 1);

  fs.rmSync(`${app.dir}/test/b.js`);
  assertExit(await app.start(), 0);
  assert.deepEqual(failedOf(app), []);
});

test('a failure under arguments is cleared by a pass under the same ones', async (t) => {
  const app = shop(t, { 'test/b.js': failing('b') });
  assertExit(await app.start(['--', '--grep', 'b']), 1);
  app.write({ 'test/b.js': passing('b') });
  assertExit(await app.start(['--failed', '--', '--grep', 'b']), 0);
  assert.deepEqual(failedOf(app), []);
});

test('a filtered or focused run keeps the recorded times', async (t) => {
  const app = shop(t, { '.gorgon/runtimes.json': { 'test/a.js': 40, 'test/b.js': 50 } });
  const times = () => JSON.parse(app.read('.gorgon/runtimes.json'));
  assertExit(await app.start(['--', '--grep', 'a']), 0);
  assert.deepEqual(times(), { 'test/a.js': 40, 'test/b.js': 50 });

  app.write({ 'test/a.js': `it.only('a', () => {});` });
  assertExit(await app.start(), 0);
  assert.equal(times()['test/b.js'], 50);
});
