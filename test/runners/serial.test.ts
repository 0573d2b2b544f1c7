import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { meeting } from '../support/meeting.ts';
import { assertExit, project, tempFolder, until } from '../support/project.ts';

const NOTICE = /one file at a time/;

/** Fails if another such test is under way in the same folder. */
const takesTurn = (name, before = '') => `test('${name}', async () => {
  const fs = require('node:fs');
  fs.mkdirSync('busy');
  ${before}
  await new Promise((resolve) => setTimeout(resolve, 150));
  fs.rmdirSync('busy');
});`;

const specs = (head, names = ['a', 'b', 'c'], before = '') =>
  Object.fromEntries(
    // Each is larger than the last, which would put it first in a parallel run.
    names.map((name, at) => [`${name}.test.js`, head + takesTurn(name, before) + ' '.repeat(100 * at)]),
  );

const NODE_TEST = `const { test } = require('node:test');`;
const PLAYWRIGHT = `const { test } = require('@playwright/test');`;
const workersOf = ({ report }) =>
  new Set(report.files.flatMap(({ attempts }) => attempts.map(({ worker }) => worker)));
const script = (command, more) => ({ 'package.json': { scripts: { test: command }, ...more } });

/** Runs with no `--workers`, here and on a listener of three slots. */
async function assertTakesTurns(t, files, option, framework) {
  const all = { ...files, 'gorgon.json': { job: { install: false }, retries: 0, max_workers: 3 } };
  assertExit(await project(t, all, { framework }).run(['npm', 'test']), 0);
  const pool = cluster(t);
  await pool.listener('box', { slots: 3 });
  for (const flags of [[], pool.flags]) {
    const run = await project(t, all, { framework }).start(flags);
    assertExit(run, 0);
    assert.deepEqual(workersOf(run), new Set([1]));
    assert.equal(
      run.output.split(`as ${option} asks. To override that, use --workers N.`).length,
      2,
      run.output,
    );
  }
}

const IN_ORDER = `const log = process.cwd() + '/order';
  fs.appendFileSync(log, require('node:path').basename(__filename)[0]);
  require('node:assert')('abc'.startsWith(fs.readFileSync(log, 'utf8')));`;

test("Jest's --runInBand keeps its sequencer's order, and the globals of global set-up", async (t) => {
  const jest = { transform: {}, globalSetup: './up.js', testSequencer: './order.js' };
  const files = {
    ...script('jest --runInBand', { jest }),
    'up.js': `module.exports = ({ maxWorkers }) => { globalThis.DATABASES = maxWorkers; };`,
    'order.js': `module.exports = class extends require('@jest/test-sequencer').default {
      sort(tests) { return tests.toSorted((a, b) => a.path.localeCompare(b.path)); }
    };`,
    ...specs('', undefined, `${IN_ORDER} expect([DATABASES, process.env.JEST_WORKER_ID]).toEqual([1, '1']);`),
  };
  await assertTakesTurns(t, files, '--runInBand', 'jest-30');
});

test("node's --test-concurrency=1", async (t) => {
  const files = { ...script('node --test --test-concurrency 1'), ...specs(NODE_TEST, undefined, IN_ORDER) };
  await assertTakesTurns(t, files, '--test-concurrency=1');
});

test("Mocha's --parallel --jobs 1 is one process that loads the whole suite", async (t) => {
  const files = {
    ...script('mocha --parallel --jobs 1 "*.test.js"'),
    ...specs(
      `const test = it; global.loaded = (global.loaded ?? 0) + 1;`,
      undefined,
      `${IN_ORDER} require('node:assert').equal(loaded, 3);`,
    ),
  };
  await assertTakesTurns(t, files, '--parallel --jobs 1', 'mocha-11');
});

test("Playwright's workers: 1", async (t) => {
  const files = {
    ...script('playwright test'),
    'playwright.config.js': 'module.exports = { workers: 1 };',
    ...specs(PLAYWRIGHT, undefined, IN_ORDER),
  };
  await assertTakesTurns(t, files, "Playwright's workers: 1", 'playwright');
});

test('--workers overrides it', async (t) => {
  const waitsForOther = `${NODE_TEST} test('meets', async () => {
    const fs = require('node:fs');
    fs.writeFileSync(__filename + '.here', '');
    while (fs.readdirSync('.').filter((name) => name.endsWith('.here')).length < 2) await new Promise((go) => setTimeout(go, 20));
  });`;
  const files = {
    ...script('node --test --test-concurrency=1'),
    'a.test.js': waitsForOther,
    'b.test.js': waitsForOther,
  };
  const run = await project(t, files).start(['--workers', '2']);
  assertExit(run, 0);
  assert.doesNotMatch(run.output, NOTICE);
});

test('each listener runs one file, and holds none that another could run', async (t) => {
  const pool = cluster(t);
  await pool.listener('first', { slots: 3 });
  const begun = `${tempFolder(t)}/begun`;
  const suites = [
    { name: 'serial', runner: 'node', args: ['--test-concurrency=1'], files: ['[ab].test.js'] },
    { name: 'other', runner: 'node', files: ['other.test.js'] },
  ];
  const app = project(t, {
    'gorgon.json': { job: { install: false }, retries: 0, suites },
    ...specs(NODE_TEST, ['a', 'b'], `fs.writeFileSync('${begun}', ''); ${meeting(t, 2)}`),
    'other.test.js': '',
  });
  const run = app.begin(pool.flags);
  await until(() => existsSync(begun), 'the first file');
  await pool.listener('second', { slots: 3 });
  assertExit(await run.finished, 0);
});
