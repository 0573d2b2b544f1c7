import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NODE_24 } from '../runners/node/versions.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder, until } from '../support/project.ts';

const gorgon = { job: { install: false } };
const kept = (app, listener, path) =>
  app.read(join('.gorgon/kept', fs.readdirSync(join(app.dir, '.gorgon/kept'))[0], listener, path));

test('artifacts are copied back after a failure, and no version of a file is lost', async (t) => {
  const pool = cluster(t);
  await pool.listeners(['box-1', 'box-2']);
  const [marks, outside] = [tempFolder(t), tempFolder(t)];
  const body = (own) => `const fs = require('node:fs');
    require('node:test')('writes', async () => {
      fs.writeFileSync(${JSON.stringify(marks)} + '/' + process.env.GORGON_LISTENER, '');
      while (!fs.existsSync(${JSON.stringify(join(marks, 'go'))})) await new Promise((go) => setTimeout(go, 20));
      fs.writeFileSync('out/who.txt', process.env.GORGON_LISTENER);
      fs.writeFileSync('out/same.txt', 'same');
      ${own}
    });`;
  const app = project(t, {
    'gorgon.json': { ...gorgon, runner: 'node', artifacts: ['out', '!out/*.tmp'] },
    'out/notes.txt': 'before',
    'out/moved/old.txt': 'old',
    'a.test.js': body(`const video = require('node:crypto').randomBytes(3_000_000);
      fs.writeFileSync('out/größe [1].webm', video);
      fs.writeFileSync('out/video.sha', require('node:crypto').createHash('sha256').update(video).digest('hex'));
      fs.writeFileSync('out/empty', '');
      fs.writeFileSync('out/huge', '');
      fs.truncateSync('out/huge', 257 * 1024 * 1024);
      throw new Error('on purpose');`),
    'b.test.js': body(`for (const path of ['out/notes.txt', 'out/moved/new.test.js', 'out/x.tmp', 'junk.txt'])
      fs.writeFileSync(path, 'from the test');`),
  });
  const running = app.begin(pool.flags);
  await until(() => fs.readdirSync(marks).length === 2, 'both files to run');
  app.write({ 'out/notes.txt': 'edited here' });
  fs.rmSync(join(app.dir, 'out/moved'), { recursive: true });
  fs.symlinkSync(outside, join(app.dir, 'out/moved'));
  fs.writeFileSync(join(marks, 'go'), '');
  const run = await running.finished;

  assertExit(run, 1);
  const video = fs.readFileSync(join(app.dir, 'out/größe [1].webm'));
  assert.equal(createHash('sha256').update(video).digest('hex'), app.read('out/video.sha'));
  assert.deepEqual(['out/empty', 'out/same.txt'].map(app.read), ['', 'same']);
  assert.deepEqual(['out/x.tmp', 'junk.txt', 'out/huge'].filter(app.exists), []);
  assert.match(run.output, /out\/huge did not come from box-\d: it is over the limit of 256 MiB/);

  const b = run.file('b.test.js').attempts[0].listener;
  assert.deepEqual(
    [app.read('out/notes.txt'), kept(app, b, 'out/notes.txt')],
    ['edited here', 'from the test'],
  );
  assert.match(run.output, /out\/notes.txt is left as it is, because it was edited here/);
  assert.deepEqual(fs.readdirSync(outside), []);
  assert.equal(kept(app, b, 'out/moved/new.test.js.kept'), 'from the test');
  assert.deepEqual([app.read('out/who.txt'), kept(app, 'box-2', 'out/who.txt')], ['box-1', 'box-2']);
  assert.deepEqual(run.output.match(/different versions of \S+\.txt/g), [
    'different versions of out/who.txt',
  ]);
});

/** The project's own files, with their content. */
function treeOf({ dir, read }) {
  const paths = fs.readdirSync(dir).filter((name) => name !== 'node_modules' && name !== '.gorgon');
  const all = paths.flatMap((name) =>
    fs.statSync(join(dir, name)).isFile()
      ? [name]
      : fs.readdirSync(join(dir, name), { recursive: true }).map((path) => join(name, path)),
  );
  return Object.fromEntries(
    all.filter((path) => fs.statSync(join(dir, path)).isFile()).map((path) => [path, read(path)]),
  );
}

async function assertUpdatesAsNative(t, files, { native, update, ...options }) {
  const pool = cluster(t);
  await pool.listener('box-1', { node: options.node });
  const [ours, theirs] = [0, 1].map(() => project(t, { ...files, 'gorgon.json': gorgon }, options));
  const before = treeOf(ours);
  const [run] = await Promise.all([
    ours.start([...pool.flags, '--', update]),
    theirs.run([options.node ?? process.execPath, ...native, update]),
  ]);
  assertExit(run, 1);
  assert.notDeepEqual(treeOf(theirs), before);
  const { 'junk.txt': junk, ...expected } = treeOf(theirs);
  assert.equal(junk, 'no snapshot');
  assert.deepEqual(treeOf(ours), expected);
}

const JUNK = "process.getBuiltinModule('fs').writeFileSync('junk.txt', 'no snapshot');";

test("Jest's update copies back new, inline and removed snapshots, also from a file that fails", async (t) => {
  const old = '// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing\n\nexports[`gone 1`] = `1`;\n';
  const files = {
    'package.json': { jest: { snapshotResolver: './resolver.js' } },
    'resolver.js': `module.exports = {
      resolveSnapshotPath: (path, ending) => path + ending,
      resolveTestPath: (path, ending) => path.slice(0, -ending.length),
      testPathForConsistencyCheck: 'a.test.js',
    };`,
    'helper.js': 'exports.check = () => expect(3).toMatchInlineSnapshot();',
    'a.test.js': `test('file', () => expect(1).toMatchSnapshot());
      test('inline', () => expect(2).toMatchInlineSnapshot('0'));
      test('helper', () => require('./helper.js').check());
      test('fails', () => { ${JUNK} throw new Error('on purpose'); });`,
    'b.test.js': "test('has none', () => {});",
    'b.test.js.snap': old,
    'orphan.test.js.snap': old,
  };
  await assertUpdatesAsNative(t, files, {
    framework: 'jest-30',
    native: ['node_modules/.bin/jest', '-i'],
    update: '-u',
  });
});

test("Vitest's update copies back file, inline and removed snapshots", async (t) => {
  const files = {
    'package.json': { type: 'module', scripts: { test: 'vitest run --globals --no-file-parallelism' } },
    'a.test.js': `test('file', () => expect(1).toMatchSnapshot());
      test('inline', () => expect(2).toMatchInlineSnapshot(\`0\`));
      test('fails', () => { ${JUNK} throw new Error('on purpose'); });`,
    'b.test.js': "test('has none', () => {});",
    'c.test.js': "test('page', () => expect('<p>').toMatchFileSnapshot('./pages/c.html'));",
    '__snapshots__/b.test.js.snap':
      '// Vitest Snapshot v1, https://vitest.dev/guide/snapshot.html\n\nexports[`gone 1`] = `1`;\n',
  };
  const native = ['node_modules/.bin/vitest', 'run', '--globals'];
  await assertUpdatesAsNative(t, files, { framework: 'vitest-4', native, update: '-u' });
});

test("node:test's update copies its snapshots back", async (t) => {
  const files = {
    'package.json': { scripts: { test: 'node --test' } },
    'a.test.js': `const test = require('node:test');
      test('file', (t) => t.assert.snapshot({ a: 1 }));
      test('fails', () => { ${JUNK} throw new Error('on purpose'); });`,
  };
  await assertUpdatesAsNative(t, files, {
    node: NODE_24,
    native: ['--test'],
    update: '--test-update-snapshots',
  });
});

test("Playwright's attachments and updated snapshots are copied back", async (t) => {
  const pool = cluster(t);
  await pool.listener('box-1');
  const files = {
    'gorgon.json': { ...gorgon, runner: 'playwright' },
    'playwright.config.js': "module.exports = { snapshotPathTemplate: 'expected/{arg}{ext}' };",
    'expected/old.txt': 'before',
    'a.spec.js': `const { test, expect } = require('@playwright/test');
      test('new', () => expect('fresh').toMatchSnapshot('new.txt'));
      test('old', () => expect('after').toMatchSnapshot('old.txt'));
      test('fails', async ({}, info) => {
        ${JUNK}
        await info.attach('proof', { path: 'junk.txt' });
        throw new Error('on purpose');
      });`,
  };
  const app = project(t, files, { framework: 'playwright' });
  const run = await app.start([...pool.flags, '--', '-u']);
  assertExit(run, 1);
  assert.deepEqual(['expected/new.txt', 'expected/old.txt'].map(app.read), ['fresh', 'after']);
  const [, attachment] = /Attachment proof: (.*)/.exec(run.file('a.spec.js').tests[2].message);
  assert.equal(fs.readFileSync(attachment, 'utf8'), 'no snapshot');
  assert.equal(app.exists('junk.txt'), false);
});
