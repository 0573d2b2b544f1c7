import assert from 'node:assert/strict';
import { test } from 'node:test';
import { meeting } from '../support/meeting.ts';
import { assertExit, project } from '../support/project.ts';
import { assertLocalPaths, assertSameReport, junitCases } from './support.ts';

/** Each suite's title, with its tests, hooks and suites. */
const outline = (suite) => [
  suite.title,
  ...[...suite.tests, ...suite.beforeHooks.filter(({ fail }) => fail)].map(
    ({ fullTitle, state, skipped, context, err }) => [fullTitle, state, skipped, context, err.message],
  ),
  ...suite.suites.map(outline),
];

test('mochawesome lists the same tests from two listeners as natively', async (t) => {
  const meets = `it('meets', async function () { this.timeout(0); ${meeting(t, 2)} });`;
  const { app, run } = await assertSameReport(t, {
    framework: 'mocha-11',
    files: {
      'package.json': { scripts: { test: 'mocha -R mochawesome -O reportDir=out' } },
      'test/a.js': `${meets} let tries = 0;
        describe('outer', () => {
          it('has context', function () { require('mochawesome/addContext')(this, 'a note'); });
          it.skip('skipped');
          describe('inner', function () { this.retries(1); it('flaky', () => require('assert').ok(tries++)); });
        });`,
      'test/b.js': `describe('second', () => { ${meets} it('fails', () => require('assert').equal(1, 2)); });
        describe('broken', () => { before(() => { throw new Error('no set-up'); }); it('never runs', () => {}); });`,
    },
    native: ['npm', 'test'],
    exitCode: 1,
    read({ read }) {
      const { stats, results } = JSON.parse(read('out/mochawesome.json'));
      return [...results.flatMap(outline), { ...stats, start: 0, end: 0, duration: 0 }];
    },
  });
  assertLocalPaths(app.read('out/mochawesome.json'), app);
  assert.match(app.read('out/mochawesome.html'), /never runs/);
  assert.doesNotMatch(run.output, /\d passing/);
});

test("Mocha's xunit has a file that failed to load, and a reporter's own count of failures is believed", async (t) => {
  const files = {
    '.mocharc.json': { reporter: 'xunit', 'reporter-option': ['output=out.xml'] },
    'gate.cjs': `module.exports = class { done(failures, end) { end(1); } };`,
    'test/a.cjs': `it('a', () => {});`,
    'test/b.cjs': `throw new Error('cannot load');`,
  };
  const app = project(t, files, { framework: 'mocha-12' });
  assertExit(await app.start(), 1);
  assert.deepEqual(junitCases(app.read('out.xml')), [` ${app.dir}/test/b.cjs failure`, ' a passed']);

  const gated = await app.start(['test/a.cjs', '--', '--reporter', './gate.cjs']);
  assertExit(gated, 1);
  assert.match(gated.report.problems.join(), /reporters \(\.\/gate\.cjs\) failed the run/);
});
