import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { onlyInAll } from '../../support/tier.ts';
import { startLikeJest } from './compare.ts';

const SNAPSHOT_HEADER = {
  'jest-29': '// Jest Snapshot v1, https://goo.gl/fbAQLP\n',
  'jest-30': '// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing\n',
};

for (const framework of ['jest-30', ...onlyInAll('jest-29')]) {
  describe(framework, () => {
    test('each kind of test and failure has the result that Jest gives it', async (t) => {
      const app = project(
        t,
        {
          'package.json': { jest: { collectCoverage: true, coverageThreshold: { global: { lines: 100 } } } },
          'kinds.test.js': `
          describe('tax', () => {
            test('passes', () => console.log('seen by the user'));
            test('differs', () => expect({ rate: 1 }).toEqual({ rate: 2 }));
            test('has a cause', () => {
              throw new Error('outer', { cause: new Error('inner ' + 'reason') });
            });
            test.skip('is skipped', () => {});
            test.todo('is to do');
          });`,
          'retry.test.js': `
          jest.retryTimes(1);
          let tries = 0;
          test('passes the second time', () => expect(++tries).toBe(2));`,
          'hook.test.js': `
          afterAll(() => { throw new Error('hook ' + 'broke'); });
          test('passes', () => {});`,
          'empty.test.js': '',
        },
        { framework },
      );

      const run = await startLikeJest(t, app, { exitCode: 1 });
      const [, differs, caused] = run.file('kinds.test.js').tests;
      assert.match(differs.message, /^expect\(received\)[^]*\+ +"rate": 1[^]*> 4 \|[^]*kinds\.test\.js:4/);
      assert.match(caused.message, /outer[^]*inner reason/);
      assert.equal(run.file('retry.test.js').tests[0].status, 'flaky');
      assert.equal(run.file('hook.test.js').status, 'failed');
      assert.equal(run.file('empty.test.js').status, 'failed');
      for (const text of [/hook broke/, /at least one test/, /seen by the user/, /All files +\|/])
        assert.match(run.output, text);
      assert.doesNotMatch(run.output, /entry\.mjs|chunk-/);
    });

    test('projects keep their own set-up and runner, and share one global set-up', async (t) => {
      const app = project(
        t,
        {
          'package.json': {
            jest: {
              globalSetup: './up.js',
              globalTeardown: './down.js',
              projects: [
                { displayName: 'named', setupFiles: ['./before.js'] },
                { setupFilesAfterEnv: ['./after.js'] },
                { runner: './lint.js', testMatch: ['**/*.txt'], moduleFileExtensions: ['js', 'txt'] },
              ],
            },
          },
          'up.js': `module.exports = async () => {
          require('fs').appendFileSync('hooks.log', 'up ');
          process.env.DATABASE = globalThis.database = 'db-1';
        };`,
          'down.js': `module.exports = async () => require('fs').appendFileSync('hooks.log', 'down:' + database + ' ');`,
          'before.js': `globalThis.prepared = 'before';`,
          'after.js': `beforeEach(() => {}); globalThis.prepared = 'after';`,
          'lint.js': `module.exports = class {
          async runTests(tests, watcher, onStart, onResult) {
            for (const test of tests) await onResult(test, {
              ...require('@jest/test-result').createEmptyTestResult(),
              testFilePath: test.path,
              testResults: [{ title: 'lint', fullName: 'lint', status: 'passed', ancestorTitles: [], failureMessages: [] }],
            });
          }
        };`,
          'notes.txt': '',
          'shared.test.js': `test('set up ' + prepared, () => {
          expect(process.env).toMatchObject({ DATABASE: 'db-1', NODE_ENV: 'test' });
        });`,
        },
        { framework },
      );

      const run = await startLikeJest(t, app, { exitCode: 0 });
      assert.deepEqual(run.report.files.map((file) => [file.project, file.tests[0].name]).sort(), [
        ['named', 'set up before'],
        ['project #2', 'set up after'],
        ['project #3', 'lint'],
      ]);
      // Once for Gorgon, once for Jest.
      assert.equal(app.read('hooks.log'), 'up down:db-1 up down:db-1 ');
    });

    test('ES modules run with the Node options of the script, chosen by pattern and by name', async (t) => {
      const app = project(
        t,
        {
          'package.json': {
            type: 'module',
            scripts: { test: 'node --experimental-vm-modules node_modules/jest/bin/jest.js' },
            jest: { transform: {} },
          },
          'tax.test.js': `
          const { sep } = await import('node:path');
          test('wanted', () => expect(import.meta.url).toContain(sep + 'tax'));
          test('other', () => expect(1).toBe(2));`,
          'rent.test.js': `test('wanted', () => expect(1).toBe(2));`,
        },
        { framework },
      );

      const args = ['tax\\.test', '-t', 'wanted'];
      const run = await startLikeJest(t, app, { args, nodeArgs: ['--experimental-vm-modules'], exitCode: 0 });
      assert.deepEqual(run.report.totals.tests, { passed: 1, failed: 0, flaky: 0, skipped: 1 });
    });

    test('obsolete snapshots fail the run as they fail Jest, until -u removes them', async (t) => {
      const snapshots = `${SNAPSHOT_HEADER[framework]}exports[\`kept 1\`] = \`1\`;\n`;
      const app = project(
        t,
        {
          'package.json': { jest: {} },
          'a.test.js': `test('kept', () => expect(1).toMatchSnapshot());`,
          '__snapshots__/a.test.js.snap': snapshots,
          '__snapshots__/gone.test.js.snap': snapshots,
        },
        { framework },
      );
      const orphan = await startLikeJest(t, app, { exitCode: 1 });
      assert.equal(orphan.file('a.test.js').status, 'passed');
      assert.match(orphan.output, /gone\.test\.js\.snap/);

      const obsolete = { '__snapshots__/a.test.js.snap': `${snapshots}exports[\`renamed 1\`] = \`2\`;\n` };
      app.write(obsolete);
      assertExit(await app.start(['--', '-u']), 0);
      assert.equal(app.exists('__snapshots__/gone.test.js.snap'), false);
      assert.doesNotMatch(app.read('__snapshots__/a.test.js.snap'), /renamed/);

      app.write(obsolete);
      assert.match((await startLikeJest(t, app, { exitCode: 1 })).output, /1 obsolete snapshot[^]*renamed 1/);
    });

    test('a late throw is reported for its own file, not for the one that is running', async (t) => {
      const app = project(
        t,
        {
          'package.json': { jest: {} },
          // The larger file runs first.
          'early.test.js': `// ${'-'.repeat(500)}
          test('leaves a timer', () => require('./leak.js'));`,
          'leak.js': `
          const fs = require('fs');
          const timer = setInterval(() => {
            if (!fs.existsSync('started')) return;
            clearInterval(timer);
            fs.writeFileSync('thrown', '');
            throw new Error('too late');
          }, 5);`,
          'later.test.js': `
          const fs = require('fs');
          test('is innocent', async () => {
            fs.writeFileSync('started', '');
            while (!fs.existsSync('thrown')) await new Promise((resolve) => setTimeout(resolve, 5));
          }, 60000);`,
        },
        { framework },
      );

      const run = await app.start(['--workers', '1']);
      assertExit(run, 1);
      assert.equal(run.file('later.test.js').status, 'passed');
      assert.match(run.output, /early\.test\.js threw after its tests had finished[^]*too late/);
    });
  });
}

test('TypeScript runs through a typed config, ts-jest and Babel, in Node and in jsdom', async (t) => {
  const app = project(
    t,
    {
      'package.json': {},
      'tsconfig.json': { compilerOptions: { isolatedModules: true, module: 'commonjs', types: [] } },
      'jest.config.ts': `
      const projects: object[] = [
        { displayName: 'ts-jest', preset: 'ts-jest' },
        { displayName: 'babel', testEnvironment: 'jsdom' },
      ];
      export default { projects };`,
      'babel.config.json': { presets: ['@babel/preset-typescript'] },
      'typed.test.ts': `
      const rate: number = 2;
      test('document is ' + typeof document, () => expect(rate).toBe(2));`,
    },
    { framework: 'jest-30' },
  );

  const run = await startLikeJest(t, app, { exitCode: 0 });
  assert.deepEqual(run.report.files.map((file) => [file.project, file.tests[0].name]).sort(), [
    ['babel', 'document is object'],
    ['ts-jest', 'document is undefined'],
  ]);
});

test('two workers have their own JEST_WORKER_ID', async (t) => {
  const meet = `
    const fs = require('fs');
    test('meets the other worker', async () => {
      expect(process.env.JEST_WORKER_ID).toBe(process.env.GORGON_WORKER_ID);
      fs.writeFileSync('worker-' + process.env.JEST_WORKER_ID, '');
      while (!['worker-1', 'worker-2'].every(fs.existsSync)) await new Promise((resolve) => setTimeout(resolve, 5));
    }, 60000);`;
  const app = project(
    t,
    { 'package.json': { jest: {} }, 'a.test.js': meet, 'b.test.js': meet },
    { framework: 'jest-30' },
  );
  assertExit(await app.start(['--workers', '2']), 0);
});

test('a retry never passes thanks to a snapshot that the failed attempt wrote', async (t) => {
  const app = project(
    t,
    {
      'package.json': { jest: {} },
      'a.test.js': `
      test('writes', () => expect(1).toMatchSnapshot());
      test('needs it', () => expect(require('fs').existsSync('__snapshots__')).toBe(true));`,
    },
    { framework: 'jest-30' },
  );
  const run = await app.start(['--retries', '1']);
  assertExit(run, 1);
  assert.equal(run.file('a.test.js').attempts.length, 1);
});

test('a bad config, argument or global set-up is explained', async (t) => {
  const app = project(
    t,
    {
      'package.json': { jest: { globalSetup: './up.js' } },
      'up.js': `module.exports = () => { throw new Error('no database'); };`,
      'a.test.js': `test('passes', () => {});`,
    },
    { framework: 'jest-30' },
  );
  for (const [args, explanation] of [
    [[], /globalSetup up\.js failed: Error: no database/],
    [['--env=moon'], /Test environment moon cannot be found/],
    [['--frobnicate'], /Unrecognized option "frobnicate"/],
    [['--showConfig'], /cannot run Jest with --showConfig/],
  ]) {
    const run = await app.start(['--', ...args]);
    assertExit(run, 3);
    assert.match(run.output, explanation);
    assert.doesNotMatch(run.output, /entry\.mjs/);
  }
});
