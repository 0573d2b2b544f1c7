import assert from 'node:assert/strict';
import { join, relative } from 'node:path';
import { describe, test } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import { laterNode } from '../../../scripts/later-nodes.js';
import { assertExit, project } from '../../support/project.ts';
import { onlyInAll } from '../../support/tier.ts';
import { config, lines, manifest } from './suite.ts';

/** Each test as `path: title: status`. A test that Vitest retried to a pass is a pass in its report. */
function gorgonTests({ report }) {
  const line = (file, { name, status }) => `${file.path}: ${name}: ${status.replace('flaky', 'passed')}`;
  return report.files.flatMap((file) => file.tests.map((each) => line(file, each))).toSorted();
}

async function nativeTests(app, node, args = []) {
  const cli = join(app.dir, 'node_modules/vitest/vitest.mjs');
  await app.run([node, cli, 'run', '--reporter=json', '--outputFile=native.json', ...args]);
  const line = (file, { fullName, status }) =>
    `${relative(app.dir, file.name)}: ${fullName}: ${status.replace(/todo|pending/, 'skipped')}`;
  const { testResults } = JSON.parse(app.read('native.json'));
  return testResults.flatMap((file) => file.assertionResults.map((each) => line(file, each))).toSorted();
}

for (const framework of ['vitest-4', ...onlyInAll('vitest-3', 'vitest-5')]) {
  const node = framework === 'vitest-5' ? laterNode(24) : process.execPath;
  describe(framework, () => {
    test("projects, TypeScript, jsdom, set-up files, snapshots and retry give Vitest's own results", async (t) => {
      const app = project(
        t,
        {
          'package.json': manifest,
          'vitest.config.js': config({
            bail: 50,
            projects: [
              { extends: true, test: { name: 'node', setupFiles: ['./setup.ts'] } },
              { extends: true, test: { name: 'web', environment: 'jsdom', include: ['shared.test.ts'] } },
            ],
          }),
          'setup.ts': `(globalThis as Record<string, unknown>).fromSetup = 7;`,
          'shared.test.ts': `test('has a document', () => expect(typeof document).toBe('object'));`,
          'mixed.test.ts': `
            let tries: number = 0;
            describe('outer', () => describe('inner', () => {
              test('sees set-up', () => expect(fromSetup).toBe(7));
              test('second time', { retry: 1 }, () => expect(++tries).toBe(2));
              test.skip('skipped', () => {});
              test.todo('planned');
            }));
            test('stale snapshot', () => {
              console.log('said by the test');
              expect({ a: 2 }).toMatchSnapshot();
            });`,
          '__snapshots__/mixed.test.ts.snap': 'exports[`stale snapshot 1`] = `\n{\n  "a": 1,\n}\n`;\n',
          'hook.test.ts': `
            describe('group', () => {
              afterAll(() => { throw new Error('hook broke'); });
              test('fine', () => {});
            });`,
          'unhandled.test.ts': `
            test('looks fine', async () => {
              Promise.reject(new Error('nobody caught this'));
              await new Promise((resolve) => setImmediate(resolve));
            });`,
        },
        { framework, node },
      );
      const run = await app.start(['--workers', '2']);
      const output = stripVTControlCharacters(run.output);

      assertExit(run, 1);
      assert.deepEqual(gorgonTests(run), await nativeTests(app, node));
      assert.deepEqual(
        run.report.files.map((file) => `${file.project} ${file.path} ${file.status}`).toSorted(),
        [
          'node hook.test.ts failed',
          'node mixed.test.ts failed',
          'node shared.test.ts failed',
          'node unhandled.test.ts failed',
          'web shared.test.ts passed',
        ],
      );
      const tests = run.file('mixed.test.ts').tests;
      assert.equal(tests.find(({ name }) => name === 'outer inner second time').status, 'flaky');
      const { message } = tests.find(({ name }) => name === 'stale snapshot');
      assert.match(
        stripVTControlCharacters(message),
        /- +"a": 1,\n\+ +"a": 2,[^]*mixed.test.ts:11:\d+[^]*11\| +expect/,
      );
      for (const text of [/hook broke/, /nobody caught this/, /said by the test/, /bail is ignored/]) {
        assert.match(output, text);
      }
    });

    for (const pool of ['forks', 'threads']) {
      test(`${pool}: global set-up runs once and reaches tests, each with its worker's number`, async (t) => {
        const check = `
          import { appendFileSync, readFileSync } from 'node:fs';
          import { inject } from 'vitest';
          test('sees its world', async () => {
            const { GORGON_WORKER_ID, VITEST_POOL_ID, FROM_SETUP } = process.env;
            appendFileSync('events', 'worker ' + GORGON_WORKER_ID + '\\n');
            await vi.waitUntil(() => /worker 1[^]*worker 2|worker 2[^]*worker 1/.test(readFileSync('events', 'utf8')), 60_000);
            expect(VITEST_POOL_ID).toBe(GORGON_WORKER_ID);
            expect(FROM_SETUP).toBe('yes');
            expect(inject('ports')).toEqual({ db: 1 });
            expect(globalThis.seen).toBeUndefined();
            globalThis.seen = true;
          }, 60_000);`;
        const app = project(
          t,
          {
            'package.json': manifest,
            'vitest.config.js': config({
              projects: [{ test: { name: 'app', globals: true, pool, globalSetup: './global.js' } }],
            }),
            'global.js': `
              import { appendFileSync } from 'node:fs';
              export default ({ provide }) => {
                appendFileSync('events', 'up\\n');
                process.env.FROM_SETUP = 'yes';
                provide('ports', { db: 1 });
                return () => {
                  appendFileSync('events', 'down\\n');
                  throw new Error('the database would not stop');
                };
              };`,
            'a.test.js': check,
            'b.test.js': check,
            'c.test.js': check,
          },
          { framework, node },
        );
        const run = await app.start(['--workers', '2']);

        assert.equal(run.report.totals.files.passed, 3, run.output);
        assert.match(app.read('events'), /^up\n(worker [12]\n){3}down\n$/);
        assertExit(run, 1);
        assert.match(run.output, /the database would not stop/);
      });

      test(`${pool}: without isolation, files share a process, and a retry runs the file again`, async (t) => {
        const count = `
          import { appendFileSync } from 'node:fs';
          import { counter } from './counter.js';
          test('counts', () => {
            appendFileSync('counts', ++counter.files + '\\n');
            expect(counter.files).toBeGreaterThan(1);
          });`;
        const app = project(
          t,
          {
            'package.json': manifest,
            'vitest.config.js': config({ pool, isolate: false }),
            'counter.js': 'export const counter = { files: 0 };',
            'a.test.js': count,
            'b.test.js': count,
          },
          { framework, node },
        );
        const run = await app.start(['--workers', '1', '--retries', '1']);

        assertExit(run, 0);
        assert.deepEqual(lines(app.read('counts')), ['1', '2', '3']);
        assert.equal(run.report.totals.files.flaky, 1);
      });
    }

    // These take long, and use nothing that Vitest 5 changed.
    if (framework === 'vitest-5') return;

    test('typecheck files run, and a type error in a source file fails the run', async (t) => {
      const typed = (type) => `
        import { expectTypeOf, test } from 'vitest';
        test('one is a ${type}', () => { expectTypeOf(1).toEqualTypeOf<${type}>(); });`;
      const app = project(
        t,
        {
          'package.json': manifest,
          'vitest.config.js': config({
            typecheck: { enabled: true, include: ['*.test.ts'] },
            reporters: [['junit', { outputFile: 'junit.xml' }]],
          }),
          'tsconfig.json': {
            compilerOptions: {
              strict: true,
              module: 'preserve',
              lib: ['es2022'],
              skipLibCheck: true,
              types: [],
            },
          },
          'good.test.ts': typed('number'),
          'bad.test.ts': typed('string'),
          'source.ts': `export const wrong: boolean = 'text';`,
        },
        { framework, node },
      );
      const run = await app.start(['--workers', '2']);

      assertExit(run, 1);
      assert.deepEqual(
        run.report.files.map((file) => `${file.path} ${file.project ?? 'run'} ${file.status}`).toSorted(),
        [
          'bad.test.ts run passed',
          'bad.test.ts typecheck failed',
          'good.test.ts run passed',
          'good.test.ts typecheck passed',
        ],
      );
      assert.match(run.output, /Type 'string' is not assignable to type 'boolean'/);
      assert.equal(app.read('junit.xml').match(/name="one is a string"[^>]*>\s*<failure/g).length, 1);
    });

    test('filters, -t, --exclude and --shard choose what Vitest would choose', async (t) => {
      const two = `test('wanted', () => {}); test('other', () => { throw new Error('ran'); });`;
      const files = ['unit/a', 'unit/b', 'unit/c', 'unit/d', 'unit/left-out', 'e2e/e'];
      const app = project(
        t,
        {
          'package.json': manifest,
          'vitest.config.js': config({}),
          ...Object.fromEntries(files.map((name) => [`${name}.test.js`, two])),
        },
        { framework, node },
      );
      const args = ['./unit', '-t', 'wanted', '--exclude', '**/left-*', '--shard=2/2'];
      const run = await app.start(['--', ...args, '--reporter=dot', '--watch']);

      assertExit(run, 0);
      assert.equal(run.report.files.length, 2);
      assert.deepEqual(gorgonTests(run), await nativeTests(app, node, args));
    });

    test('a failed attempt that wrote a snapshot is not retried', async (t) => {
      const app = project(
        t,
        {
          'package.json': manifest,
          'vitest.config.js': config({}),
          'a.test.js': `
            import { existsSync } from 'node:fs';
            test('writes', () => expect(1).toMatchSnapshot());
            test('needs the snapshot', () => expect(existsSync('__snapshots__')).toBe(true));
            test.fails('is known to fail', () => expect(1).toBe(2));`,
        },
        { framework, node },
      );
      const run = await app.start(['--retries', '1']);

      assertExit(run, 1);
      const { attempts, tests } = run.file('a.test.js');
      assert.equal(attempts.length, 1);
      assert.deepEqual(
        tests.map(({ status }) => status),
        ['passed', 'failed', 'skipped'],
      );
    });
  });
}
