import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, project, ROOT } from '../../support/project.ts';
import { RUNS_ALL } from '../../support/tier.ts';
import { NODE_24, VERSIONS } from './versions.ts';

const HEAD = `const { test, describe, it, before, after } = require('node:test');
const assert = require('node:assert');`;

/** What `node --test` counts, in the terms of Gorgon's report. */
async function nativeTotals(app, node, args = []) {
  const { stdout } = await app.run([node, '--test', '--test-reporter=tap', ...args]);
  const count = (word) => Number(new RegExp(`^# ${word} (\\d+)$`, 'm').exec(stdout)[1]);
  const failed = count('fail') + count('cancelled');
  return { passed: count('pass'), failed, flaky: 0, skipped: count('skipped') + count('todo') };
}

const outcomes = (file) => file.tests.map(({ name, status }) => `${status} ${name}`);

for (const { major, node } of VERSIONS.filter((version) => RUNS_ALL || version.major !== 22)) {
  test(`Node ${major}: finds the files and counts the tests that node --test does`, async (t) => {
    const app = project(
      t,
      {
        'package.json': { scripts: { test: 'node --test --require ./boot.js' } },
        'boot.js': 'globalThis.booted = true;',
        'test/deep/shapes.js': `${HEAD}
          describe('outer', { concurrency: true }, () => {
            describe('slow', () => it('waits', () => new Promise(setImmediate)));
            describe('inner', () => it('fails', () => assert.deepStrictEqual({ a: 1 }, { a: 2 })));
            it.skip('skipped');
            it.todo('to do', () => assert.fail());
          });
          test('parent', async (t) => { await t.test('child', () => {}); });
          test('only needs --test-only', { only: true }, () => {});`,
        'lib/sees.test.js': `${HEAD}
          test('what it would see natively', () => {
            assert.deepStrictEqual(process.argv.slice(1), [__filename]);
            assert.strictEqual(process.send, undefined);
            assert.strictEqual(process.env.NODE_TEST_CONTEXT, 'child-v8');
            assert.ok(globalThis.booted);
            assert.doesNotMatch(process.execArgv.join(), /reporter|entry/);
          });`,
        'lib/esm_test.mjs': `import test from 'node:test'; await test('one', () => {}); test('two', () => {});`,
        'test-plain.cjs': 'process.exit(0);',
        'lib/typed.test.ts': `const n: number = 1; require('node:test')('typed', () => {});`,
        'lib/helper.js': 'throw new Error("no test");',
        'lib/contest.js': 'throw new Error("no test");',
        '.hidden/a.test.js': '',
        'node_modules/dep/a.test.js': 'throw new Error("no test");',
      },
      { node },
    );
    const run = await app.start([], { env: { NODE_TEST_CONTEXT: 'child-v8' } });
    assertExit(run, 1);
    assert.deepEqual(run.report.totals.tests, await nativeTotals(app, node, ['--require', './boot.js']));
    assert.equal(Boolean(run.file('lib/typed.test.ts')), major >= 22);
    assert.deepEqual(outcomes(run.file('test-plain.cjs')), ['passed test-plain.cjs']);
    assert.equal(run.file('lib/sees.test.js').status, 'passed', run.output);
    assert.deepEqual(outcomes(run.file('test/deep/shapes.js')), [
      'passed outer slow waits',
      'failed outer inner fails',
      'skipped outer skipped',
      'skipped outer to do',
      'passed parent child',
      'passed parent',
      'passed only needs --test-only',
    ]);
    assert.match(
      run.file('test/deep/shapes.js').tests[1].message,
      /- +a: 2[^]*test at test\/deep\/shapes.js:5/,
    );
  });

  test(`Node ${major}: passing tests do not make a file pass`, async (t) => {
    const app = project(
      t,
      {
        'code.test.js': `${HEAD} test('a', () => { process.exitCode = 3; });`,
        'hook.test.js': `${HEAD} describe('s', () => { after(() => { throw new Error('in after'); }); it('a', () => {}); });`,
        'late.test.js': `${HEAD} test('a', () => {}); after(() => { setTimeout(() => { throw new Error('too late'); }); });`,
        'unstarted.test.js': `${HEAD} test('a', () => assert.fail()); process.exit(0);`,
        'load.test.js': `${HEAD} test('a', () => {}); throw new Error('in loading');`,
      },
      { node },
    );
    const run = await app.start(['--retries', '1']);
    assertExit(run, 1);
    assert.deepEqual(Object.fromEntries(run.report.files.map(({ path, status }) => [path, status])), {
      'code.test.js': 'failed',
      'hook.test.js': 'failed',
      'late.test.js': 'failed',
      'unstarted.test.js': 'crashed',
      'load.test.js': 'failed',
    });
    assert.equal(run.file('load.test.js').attempts.length, 1);
    for (const text of ['exited with code 3', 'in after', 'too late', 'in loading', 'process.exit()']) {
      assert.ok(run.output.includes(text), `no "${text}" in:\n${run.output}`);
    }
  });

  test(`Node ${major}: honours a name pattern and a forced exit, and ignores a shard and a reporter`, async (t) => {
    const app = project(
      t,
      {
        'a.test.js': `${HEAD} setInterval(() => {}, 1000); test('red', () => assert.fail()); test('green', () => {});`,
        'b.test.js': `${HEAD} test('red', () => assert.fail());`,
      },
      { node },
    );
    const args = ['--test-name-pattern', 'green', '--test-force-exit'];
    const run = await app.start(['--', ...args, '--test-shard=1/2', '--experimental-test-coverage'], {
      env: { NODE_OPTIONS: '--test-reporter=dot' },
    });
    assertExit(run, 0);
    assert.deepEqual(run.report.totals.tests, await nativeTotals(app, node, args));
    assert.match(run.output, /--test-shard=1\/2 is ignored/);
    assert.match(run.output, /built-in coverage options are ignored/);
    assert.doesNotMatch(run.output, /still running/);
  });

  test(`Node ${major}: --test-timeout ends a test that waits`, async (t) => {
    const files = {
      'a.test.js': `${HEAD} test('waits', () => new Promise(() => setInterval(() => {}, 1000)));`,
    };
    const run = await project(t, files, { node }).start(['--', '--test-timeout=200', '--test-force-exit']);
    assertExit(run, 1);
    assert.match(run.output, /timed out after 200 ?ms/);
  });

  test(`Node ${major}: a tsx --test script runs TypeScript with its tsconfig`, async (t) => {
    const app = project(
      t,
      {
        'package.json': {
          type: 'module',
          scripts: { test: `tsx --tsconfig other.json --test ${major >= 22 ? '' : 'src/*.test.ts'}` },
        },
        'other.json': { compilerOptions: { paths: { '@colour': ['./src/colour.ts'] } } },
        'src/colour.ts': 'export enum Colour { Red }',
        'src/a.test.ts': `import test from 'node:test';
          import { Colour } from '@colour';
          test('enum', () => { throw new Error(Colour[0]); });`,
      },
      { node },
    );
    fs.symlinkSync(join(ROOT, 'node_modules'), join(app.dir, 'node_modules'));
    const run = await app.start();
    assertExit(run, 1);
    assert.match(run.file('src/a.test.ts').tests[0]?.message ?? run.output, /Error: Red\n.*a\.test\.ts:3:/);
  });
}

test('a file with an open handle is ended and named, but not before its late tests and hooks', async (t) => {
  const open = 'setInterval(() => {}, 1000);';
  // Longer than the wait for a quiet file, and with an interval, which Gorgon takes for a leak.
  const slow = 'new Promise((resolve) => setInterval(resolve, 7000))';
  const files = {
    'open.test.js': `${HEAD} ${open} test('a', () => {}); after(() => {});`,
    'timer.test.js': `${HEAD} ${open} test('a', () => {}); setTimeout(() => test('b', () => assert.fail()), 7000);`,
    'hook.test.js': `${HEAD} test('a', () => {}); after(async () => { await ${slow}; assert.fail(); });`,
    'await.test.mjs': `import test from 'node:test'; test('a', () => {}); await ${slow}; test('b', () => { throw 1; });`,
  };
  await Promise.all(
    VERSIONS.map(async ({ node }) => {
      const run = await project(t, files, { node }).start(['--workers', '4', '--timeout', '90']);
      assertExit(run, 1);
      assert.deepEqual(Object.fromEntries(run.report.files.map(({ path, status }) => [path, status])), {
        'open.test.js': 'passed',
        'timer.test.js': 'failed',
        'hook.test.js': 'failed',
        'await.test.mjs': 'failed',
      });
      assert.match(run.output, /open\.test\.js was still running/);
    }),
  );
});

test('snapshots are written on request, and then compared', async (t) => {
  const files = { 'a.test.js': `${HEAD} test('a', (t) => t.assert.snapshot(process.env.WORD));` };
  const app = project(t, files, { node: NODE_24 });
  assertExit(await app.start(['--', '--test-update-snapshots'], { env: { WORD: 'before' } }), 0);
  assert.match(app.read('a.test.js.snapshot'), /"before"/);
  const changed = await app.start([], { env: { WORD: 'after' } });
  assertExit(changed, 1);
  assert.match(changed.file('a.test.js').tests[0].message, /"after"[^]*"before"/);
});

test('global set-up runs once around all files, and its variables reach them', async (t) => {
  const file = `${HEAD} test('a', () => require('node:fs').appendFileSync('log', process.env.FROM_SETUP));`;
  const app = project(
    t,
    {
      'package.json': { scripts: { test: 'node --test --test-global-setup setup.mjs --import ./each.mjs' } },
      'each.mjs': `if (!process.argv[1].endsWith('.test.js')) throw new Error('only for test files');`,
      'setup.mjs': `import { appendFileSync } from 'node:fs';
        export function globalSetup() { appendFileSync('log', 'up '); process.env.FROM_SETUP = 'test '; }
        export function globalTeardown() { appendFileSync('log', 'down'); }`,
      'a.test.js': file,
      'b.test.js': file,
    },
    { node: NODE_24 },
  );
  assertExit(await app.start(['--workers', '2']), 0);
  assert.equal(app.read('log'), 'up test test down');
});

test('a test may mock the file system, fake the timers, fork, and start a thread', async (t) => {
  const app = project(t, {
    'child.js': `require('node:test')('in a child', () => {});`,
    'mocks.test.js': `${HEAD}
      const fs = require('node:fs');
      fs.writeSync = fs.readFileSync = fs.promises.readFile = JSON.stringify = () => assert.fail('mocked');
      test('a', (t) => t.mock.timers.enable());`,
    'forks.test.js': `${HEAD}
      const { once } = require('node:events');
      test('fork', async () => {
        const child = require('node:child_process').fork('child.js', { silent: true });
        assert.deepEqual(await once(child, 'exit'), [0, null]);
      });
      test('thread', () => once(new (require('node:worker_threads').Worker)('', { eval: true }), 'exit'));`,
  });
  const run = await app.start();
  assertExit(run, 0);
  assert.equal(run.report.totals.tests.passed, 3);
});

test('arguments that Node would refuse are refused before any file runs', async (t) => {
  const app = project(t, { 'test/a.js': HEAD }, { node: NODE_24 });
  const unknown = await app.start(['--', '--no-such-option']);
  assertExit(unknown, 3);
  assert.match(unknown.output, /bad option: --no-such-option/);
  const folder = await app.start(['--', 'test']);
  assertExit(folder, 3);
  assert.match(folder.output, /test is a folder/);
});
