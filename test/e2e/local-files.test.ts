// Files that exist here and are not synced: none is lost, and none makes a verdict untrue.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NODE_24 } from '../runners/node/versions.ts';
import { cluster } from '../support/cluster.ts';
import { rsyncDaemon } from '../support/file-servers.ts';
import { assertExit, project } from '../support/project.ts';

/** The content of every kept copy of a local file, the oldest first. */
function keptCopies(app, path, folder = '.gorgon/kept') {
  const jobs = app.exists(folder) ? fs.readdirSync(join(app.dir, folder)).toSorted() : [];
  return jobs
    .map((job) => join(folder, job, '+replaced', path))
    .filter(app.exists)
    .map(app.read);
}

const excluding = (...exclude) => ({ job: { install: false, sync: { exclude } } });
const APPENDS = "require('node:test')('a', () => require('fs').appendFileSync('log/app.log', 'test'));";

test('an artifact never destroys a local file that did not travel', async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const artifacts = ['tmp/screenshots', 'log/*.log', '!log/sql.log'];
  const app = project(t, {
    'gorgon.json': { artifacts, job: { sync: { exclude: ['/tmp/', '*.log'] } } },
    'package.json': { private: true, scripts: { test: 'node --test' } },
    'a.test.js': APPENDS,
    'log/app.log': 'a week of my own log',
  });
  const run = await app.start(pool.flags);
  assertExit(run, 0);
  assert.deepEqual(
    [app.read('log/app.log'), keptCopies(app, 'log/app.log')],
    ['test', ['a week of my own log']],
  );
  assert.match(run.output, /1 file: log\/app.log\. .* \.gorgon\/kept\/\S+\/\+replaced/);

  // In a monorepo, through a file server, with two jobs that each replace a coverage file.
  const { config } = await rsyncDaemon(t);
  const repo = project(t, {
    'package.json': { private: true, workspaces: ['app'] },
    'app/package.json': { name: 'app', scripts: { test: 'N=1 node --test && N=2 node --test' } },
    'app/gorgon.json': { ...config, artifacts: ['coverage'], job: { sync: { exclude: ['/coverage'] } } },
    'app/a.test.js': `const fs = require('fs');
      require('node:test')('a', () => {
        fs.mkdirSync('coverage');
        fs.writeFileSync('coverage/lcov.info', process.env.N);
      });`,
    'app/coverage/lcov.info': 'mine',
    'app/coverage/other.html': 'other',
  });
  assertExit(await repo.start(pool.flags, { cwd: 'app' }), 0);
  assert.deepEqual(['app/coverage/lcov.info', 'app/coverage/other.html'].map(repo.read), ['2', 'other']);
  assert.deepEqual(keptCopies(repo, 'coverage/lcov.info', 'app/.gorgon/kept'), ['mine', '1']);
});

const JEST_HEADER = '// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing';
const snapshotOf = (header, value) => `${header}\n\nexports[\`a 1\`] = \`${value}\`;\n`;

test('a snapshot whose test did not travel is not obsolete, and one whose test is gone still is', async (t) => {
  const pool = cluster(t);
  await pool.listener('box', { slots: 2 });
  const [kept, gone] = ['__snapshots__/b.e2e.test.js.snap', '__snapshots__/gone.test.js.snap'];
  const files = {
    'gorgon.json': { files: ['a.test.js'], ...excluding('*.e2e.test.js') },
    'package.json': { private: true, scripts: { test: 'jest' } },
    'a.test.js': "test('a', () => {});",
    'b.e2e.test.js': "test('a', () => expect(1).toMatchSnapshot());",
    [kept]: snapshotOf(JEST_HEADER, 1),
  };
  const app = project(t, files, { framework: 'jest-30' });
  assertExit(await app.start(pool.flags), 0);

  app.write({ [gone]: snapshotOf(JEST_HEADER, 1) });
  const red = await app.start(pool.flags);
  assertExit(red, 1);
  assert.deepEqual(red.report.problems.join().match(/\S+\.snap/g), [gone]);
  assertExit(await app.start([...pool.flags, '--', '-u']), 0);
  assert.deepEqual([kept, gone].filter(app.exists), [kept]);
});

const TAKES_SNAPSHOT = "test('a', () => expect(2).toMatchSnapshot());";
const RUNNERS = {
  jest: {
    framework: 'jest-30',
    script: 'jest',
    source: TAKES_SNAPSHOT,
    snapshots: { '__snapshots__/a.test.js.snap': snapshotOf(JEST_HEADER, 1) },
  },
  vitest: {
    framework: 'vitest-4',
    script: 'vitest run --globals',
    source: `${TAKES_SNAPSHOT} test('page', () => expect('2').toMatchFileSnapshot('./page.txt'));`,
    snapshots: {
      '__snapshots__/a.test.js.snap': snapshotOf(
        '// Vitest Snapshot v1, https://vitest.dev/guide/snapshot.html',
        1,
      ),
      'page.txt': '1',
    },
  },
  playwright: {
    framework: 'playwright',
    script: 'playwright test',
    source: `const { test, expect } = require('@playwright/test');
      test('a', () => expect('2').toMatchSnapshot('a.txt'));`,
    snapshots: { 'a.test.js-snapshots/a-linux.txt': '1' },
  },
  node: {
    node: NODE_24,
    script: 'node --test',
    update: '--test-update-snapshots',
    source: "require('node:test')('a', (t) => t.assert.snapshot(2));",
    snapshots: { 'a.test.js.snapshot': 'exports[`a 1`] = `\n1\n`;\n' },
  },
};

for (const [name, { script, source, snapshots, update = '-u', ...options }] of Object.entries(RUNNERS)) {
  test(`${name}: a snapshot that did not travel fails its test, and only an update replaces it`, async (t) => {
    const pool = cluster(t);
    await pool.listener('box', { node: options.node });
    const files = {
      'gorgon.json': excluding('*.snap', '*.snapshot', '*.txt'),
      'package.json': { scripts: { test: script } },
      'a.test.js': source,
      ...snapshots,
    };
    const app = project(t, files, options);
    const run = await app.start(pool.flags);
    assertExit(run, 1);
    assert.equal(run.file('a.test.js').status, 'failed');
    const said = [...run.file('a.test.js').errors, ...run.report.notes.map(({ what }) => what)];
    for (const [path, content] of Object.entries(snapshots)) {
      assert.equal(app.read(path), content);
      assert.ok(
        said.some((text) => text === path || text.startsWith(`${path} was not synced`)),
        run.output,
      );
    }

    assertExit(await app.start([...pool.flags, '--', update]), 0);
    for (const [path, content] of Object.entries(snapshots)) {
      assert.match(app.read(path), /2/);
      assert.deepEqual(keptCopies(app, path.replace(/\.snap$/, '.snap.kept')), [content]);
    }
  });
}
