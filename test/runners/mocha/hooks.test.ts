import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { onlyInAll } from '../../support/tier.ts';
import { gorgonTests } from './compare.ts';

const LOG = `const log = (line) => require('node:fs').appendFileSync('log', line + '\\n');`;
const logOf = (app) => app.read('log').trim().split('\n');

for (const framework of ['mocha-12', ...onlyInAll('mocha-10', 'mocha-11')]) {
  test(`${framework}: fixtures run once for the listener, and root hooks once for each worker`, async (t) => {
    const file = `
      const assert = require('node:assert');
      require('../helper.js');
      describe('file', () => it('is set up', function () {
        assert.equal(process.env.DATABASE, 'up');
        assert.equal(this.worker, process.env.GORGON_WORKER_ID);
        assert.deepEqual(this.steps, ['plugin', 'file', 'helper']);
      }));`;
    const app = project(
      t,
      {
        '.mocharc.json': { require: './plugin.js', file: 'test/setup.js' },
        'plugin.js': `${LOG}
          exports.mochaGlobalSetup = function () { this.name = 'db'; process.env.DATABASE = 'up'; log('set up'); };
          exports.mochaGlobalTeardown = function () { log('torn down ' + this.name); };
          exports.mochaHooks = {
            beforeAll() { this.worker = process.env.MOCHA_WORKER_ID; log('before ' + this.worker); },
            beforeEach() { this.steps = ['plugin']; },
            afterAll() { log('after ' + this.worker); },
          };`,
        'test/setup.js': `beforeEach(function () { this.steps.push('file'); });`,
        'helper.js': `beforeEach(function () { this.steps.push('helper'); });`,
        ...Object.fromEntries([1, 2, 3, 4, 5].map((number) => [`test/${number}.js`, file])),
      },
      { framework },
    );
    const run = await app.start(['--workers', '2']);
    assertExit(run, 0);
    assert.equal(run.report.totals.files.passed, 5);
    assert.doesNotMatch(run.output, /outside any describe|left a timer/);
    const workers = [...new Set(run.report.files.map(({ attempts }) => attempts[0].worker))];
    const log = logOf(app);
    assert.deepEqual([log.shift(), log.pop()], ['set up', 'torn down db']);
    assert.deepEqual(log.toSorted(), workers.flatMap((id) => [`before ${id}`, `after ${id}`]).toSorted());
  });
}

test('a failed hook fails its file and names the tests that did not run', async (t) => {
  const app = project(
    t,
    {
      '.mocharc.json': { require: './plugin.js' },
      'plugin.js': `exports.mochaHooks = { afterAll() { throw new Error('cannot stop'); } };`,
      'test/before.js': `
        describe('db', () => { before(() => { throw new Error('no database'); }); it('reads', () => {}); });
        describe('other', () => it('runs', () => {}));`,
      'test/after.js': `
        describe('fs', () => { afterEach(() => { throw new Error('no clean-up'); }); it('one', () => {}); it('two', () => {}); });`,
    },
    { framework: 'mocha-12' },
  );
  const run = await app.start(['--workers', '1']);
  assertExit(run, 1);
  assert.equal(run.report.totals.files.failed, 2);
  assert.deepEqual(gorgonTests(run), ['passed: fs one', 'passed: other runs']);
  assert.match(run.output, /"before all" hook for "reads"\s+Error: no database/);
  assert.match(run.output, /1 test did not run after the failure:\s+db reads/);
  assert.match(run.output, /1 test did not run after the failure:\s+fs two/);
  assert.match(run.output, /cannot stop/);
});

test('a failed root beforeAll runs once, fails every file, and is followed by afterAll', async (t) => {
  const app = project(
    t,
    {
      '.mocharc.json': { require: './plugin.js' },
      'plugin.js': `${LOG}
        exports.mochaHooks = {
          beforeAll(done) { log('before'); done(new Error('no database')); },
          afterAll() { log('after'); },
        };`,
      'test/a.js': `it('a', () => {});`,
      'test/b.js': `it('b', () => {});`,
    },
    { framework: 'mocha-10' },
  );
  const run = await app.start(['--workers', '1']);
  assertExit(run, 1);
  assert.equal(run.report.totals.files.failed, 2);
  assert.deepEqual(gorgonTests(run), []);
  assert.deepEqual(logOf(app), ['before', 'after']);
});
