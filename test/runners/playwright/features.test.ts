import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { findProgram } from '../../../scripts/system-packages.js';
import { argsFromScript } from '../../../src/runners/playwright/arguments.ts';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder } from '../../support/project.ts';
import { onlyInAll } from '../../support/tier.ts';

const NATIVE = [process.execPath, 'node_modules/.bin/playwright', 'test'];
const framework = 'playwright';
const spec = (body) => `import fs from 'node:fs';\nimport { test, expect } from '@playwright/test';\n${body}`;
const config = (settings) => `export default ${JSON.stringify(settings)};`;
const lines = (path) => fs.readFileSync(path, 'utf8').trimEnd().split('\n');

function nativeResults(suite, groups = []) {
  const statusOf = ({ status, expectedStatus }) =>
    ({ expected: expectedStatus === 'passed' ? 'passed' : 'skipped', unexpected: 'failed' })[status] ??
    status;
  return [
    ...suite.specs.flatMap(({ file, title, tests }) =>
      tests.map((one) => [one.projectName, file, ...groups, title, statusOf(one)].join(' ')),
    ),
    ...(suite.suites ?? []).flatMap((inner) => nativeResults(inner, [...groups, inner.title])),
  ];
}

for (const version of ['playwright', ...onlyInAll('playwright-oldest')]) {
  test(`gives the results of ${version}, between its set-up and teardown projects`, async (t) => {
    const events = join(tempFolder(t), 'events');
    const note = (what) => `fs.appendFileSync('${events}', '${what}\\n');`;
    const p = project(
      t,
      {
        'playwright.config.ts': config({
          projects: [
            { name: 'login', testMatch: 'login.ts', teardown: 'logout' },
            { name: 'logout', testMatch: 'logout.ts' },
            { name: 'member', dependencies: ['login'] },
            { name: 'guest', testMatch: 'who.spec.ts' },
          ],
        }),
        'login.ts': spec(`test('in', () => { process.env.TOKEN = 'member'; ${note('in')} });`),
        'logout.ts': spec(`test('out', () => { ${note('out')} });`),
        'who.spec.ts': spec(`test('who', ({}, { project }) => {
          expect(process.env.TOKEN ?? 'guest').toBe(project.name);
          if (process.env.TOKEN) ${note('test')}
        });`),
        'kinds.spec.ts': spec(`
          test.skip('skipped', () => {});
          test('known bug', () => { test.fail(); expect(1).toBe(2); });
          test('left out @slow', () => expect(1).toBe(2));
          test.describe('retried', () => {
            test.describe.configure({ retries: 1 });
            test('shaky', ({}, { retry }) => expect(retry).toBe(1));
          });
          test.describe.serial('in turn', () => {
            test('wrong', () => { const sum: number = 3; expect(sum).toBe(4); });
            test('never', () => {});
          });`),
      },
      { framework: version },
    );
    const args = ['--grep-invert', '@slow'];
    const run = await p.start(['--workers', '2', '--', ...args]);
    assertExit(run, 1);
    assert.deepEqual(lines(events), ['in', 'test', 'out']);
    assert.match(run.output, /Expected: 4[^]*> +\d+ \|.*'wrong'[^]*at .*kinds\.spec\.ts:\d+/);

    const native = JSON.parse((await p.run([...NATIVE, ...args, '--reporter=json'])).stdout);
    const expected = native.suites
      .flatMap((file) => nativeResults(file))
      .filter((line) => !line.startsWith('log'));
    const results = run.report.files.flatMap((file) =>
      file.tests.map(({ name, status }) => [file.project, file.path, name, status].join(' ')),
    );
    assert.equal(results.length, 7);
    assert.deepEqual(results.toSorted(), expected.toSorted());
  });
}

test('fails the files that depend on a failed set-up project, and the run by a failed teardown', async (t) => {
  const p = project(
    t,
    {
      'playwright.config.ts': config({
        projects: [
          { name: 'login', testMatch: 'login.ts', teardown: 'logout' },
          { name: 'logout', testMatch: 'logout.ts' },
          { name: 'member', dependencies: ['login'] },
          { name: 'guest' },
        ],
      }),
      'login.ts': spec(`test('in', () => { throw new Error('no ' + 'way in'); });`),
      'logout.ts': spec(`test('out', () => { throw new Error('no ' + 'way out'); });`),
      'a.spec.ts': spec(`test('a', () => {});`),
    },
    { framework },
  );
  const run = await p.start(['--workers', '1']);

  assertExit(run, 1);
  assert.deepEqual(run.report.files.map((file) => `${file.project} ${file.status}`).toSorted(), [
    'guest passed',
    'member failed',
  ]);
  assert.match(run.output, /no way in[^]*no way out/);
});

test('keeps a worker between files, fails by its teardown, and retries no written snapshot', async (t) => {
  const marks = tempFolder(t);
  const user = `import { test } from './fixtures';\ntest('uses it', ({ database }) => {});`;
  const p = project(
    t,
    {
      'package.json': { type: 'module' },
      'playwright.config.ts': config({}),
      'fixtures.ts': `
        import fs from 'node:fs';
        import { test as base } from '@playwright/test';
        const database = async ({}, use) => {
          fs.appendFileSync('${marks}/events', 'up\\n');
          await use();
          throw new Error('it would ' + 'not stop');
        };
        export const test = base.extend({ database: [database, { scope: 'worker' }] });`,
      'a.spec.ts': user,
      'b.spec.ts': user,
      // The largest file goes first.
      'new.spec.ts': spec(`test('has no snapshot yet', () => expect('text').toMatchSnapshot());`),
    },
    { framework },
  );
  const run = await p.start(['--workers', '1', '--retries', '1']);

  assertExit(run, 1);
  assert.equal(run.report.totals.files.passed, 2, run.output);
  assert.deepEqual(lines(`${marks}/events`), ['up']);
  assert.match(run.output, /it would not stop/);
  assert.deepEqual([run.file('new.spec.ts').status, run.file('new.spec.ts').attempts.length], ['failed', 1]);
});

test("holds a project to its own limit of workers, and keeps every suite's attachments", async (t) => {
  const busy = join(tempFolder(t), 'busy');
  const alone = spec(`test('alone', async ({}, info) => {
    fs.mkdirSync('${busy}');
    fs.writeFileSync(info.outputPath('kept'), '');
    await new Promise((resolve) => setTimeout(resolve, 500));
    fs.rmdirSync('${busy}');
  });`);
  const p = project(
    t,
    {
      'gorgon.json': {
        suites: ['first', 'second'].map((name) => ({
          name,
          runner: 'playwright',
          args: [`--project=${name}`],
        })),
      },
      'playwright.config.ts': config({
        projects: [
          { name: 'first', testDir: 'first', workers: 1 },
          { name: 'second', testDir: 'second' },
        ],
      }),
      'test-results/stale/kept': '',
      'first/a.spec.ts': alone,
      'first/b.spec.ts': alone,
      'second/c.spec.ts': spec(`test('c', ({}, info) => fs.writeFileSync(info.outputPath('kept'), ''));`),
    },
    { framework },
  );
  assertExit(await p.start(['--workers', '2']), 0);
  const kept = fs
    .readdirSync(join(p.dir, 'test-results'))
    .filter((name) => p.exists(`test-results/${name}/kept`));
  assert.deepEqual(kept, ['a-alone-first', 'b-alone-first', 'c-c-second']);
});

test('drives Chromium against one webServer, on a listener with two workers', async (t) => {
  const chromium = findProgram('chromium');
  assert.ok(chromium, 'chromium is missing: npm test installs it');
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const marks = tempFolder(t);
  const pool = cluster(t);
  await pool.listener('box', { slots: 2 });

  const clicking = (expected) =>
    spec(`test('clicks', async ({ page }, { parallelIndex }) => {
      const { GORGON_WORKER_ID, TEST_PARALLEL_INDEX } = process.env;
      fs.appendFileSync('${marks}/workers', [GORGON_WORKER_ID, TEST_PARALLEL_INDEX, parallelIndex] + '\\n');
      await expect.poll(() => fs.readFileSync('${marks}/workers', 'utf8'), { timeout: 0 }).toMatch(/\\n.+\\n/);
      await page.goto('/');
      await page.getByRole('button').click();
      expect(await page.getByRole('button').textContent()).toBe('${expected}');
    });`);
  const offline = ['background-networking', 'component-update', 'sync', 'quic', 'gpu'];
  const p = project(
    t,
    {
      'gorgon.json': { job: { install: false } },
      'playwright.config.ts': config({
        timeout: 0,
        webServer: { command: `"${process.execPath}" server.cjs`, url: `http://127.0.0.1:${port}` },
        use: {
          baseURL: `http://127.0.0.1:${port}`,
          screenshot: 'only-on-failure',
          launchOptions: { executablePath: chromium, args: offline.map((part) => `--disable-${part}`) },
        },
      }),
      'server.cjs': `
        require('node:fs').appendFileSync('${marks}/servers', process.env.GORGON_LISTENER + '\\n');
        require('node:http').createServer((_, response) => {
          response.setHeader('content-type', 'text/html');
          response.end('<button onclick="this.textContent = 6 * 7">Ask</button>');
        }).listen(${port}, '127.0.0.1');`,
      'right.spec.ts': clicking('42'),
      'wrong.spec.ts': clicking('41'),
    },
    { framework },
  );
  const run = await p.start(pool.flags);

  assertExit(run, 1);
  assert.equal(run.file('right.spec.ts').status, 'passed', run.output);
  const { message } = run.file('wrong.spec.ts').tests[0];
  assert.match(message, /Received: "42"/);
  assert.ok(message.includes(`screenshot: ${p.dir}/test-results/wrong-clicks/test-failed-1.png`), message);
  assert.deepEqual(lines(`${marks}/servers`), ['box']);
  assert.deepEqual(lines(`${marks}/workers`).toSorted(), ['1,0,0', '2,1,1']);
});

test('refuses a version that it cannot drive, and arguments that run no test', async (t) => {
  const p = project(t, {
    'playwright.config.js': '',
    'node_modules/playwright/package.json': { version: '1.99.0' },
    'node_modules/playwright/cli.js': 'process.exit(0);',
  });
  const [unknown, interactive] = await Promise.all([p.start(), p.start(['--', '--ui'])]);

  assertExit(unknown, 3);
  assert.match(unknown.output, /cannot drive Playwright 1\.99\.0/);
  assertExit(interactive, 3);
  assert.match(interactive.output, /cannot run Playwright with --ui/);
});

test('takes the arguments of a test script, without worker counts', () => {
  assert.deepEqual(argsFromScript('playwright test -j 4 --reporter=html --project a -- -j'.split(' ')), {
    args: ['--reporter=html', '--project', 'a', '--', '-j'],
    dropped: ['-j', '4'],
  });
  assert.equal(argsFromScript(['playwright', 'install']), undefined);
});
