import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';
import { assertAllRun, ranIn, stale, withFiles } from './support.ts';

/** Each change must run every file, for the reason that it stands under. */
async function checkEach(app, changes) {
  assert.deepEqual(await stale(app), {});
  for (const [reason, { env, ...files }] of Object.entries(changes))
    await withFiles(app, files, () => assertAllRun(app, new RegExp(reason), [], { env }));
}

test("Mocha's files share what their process has used", async (t) => {
  const outside = tempFolder(t);
  fs.writeFileSync(`${outside}/a`, '');
  const app = project(
    t,
    {
      'package.json': { version: '1.0.0', scripts: { test: 'mocha' } },
      '.mocharc.json': { require: './setup.js' },
      'setup.js': "require('./src/helper');",
      'src/helper.js': 'process.env.IN_SETUP;',
      'src/memo.js': "let text; module.exports = () => (text ??= require('fs').readFileSync('FIXTURE.md'));",
      'src/base/index.js': '',
      'src/unused.js': '',
      'FIXTURE.md': '',
      'data/a.js': '',
      'test/a.js': "require('../src/' + 'base'); it('a', () => void require('../src/memo')());",
      'test/b.js': `const fs = require('fs');
        it('b', () => {
          require('../src/memo')(), fs.readdirSync('data'), fs.existsSync('ABSENT.md'), fs.statSync('${outside}/a');
          fs.writeFileSync('out.json', String(Math.random()));
        });`,
    },
    { framework: 'mocha-11' },
  );
  assertExit(await app.start(['--cache', '--workers', '2']), 0);
  await checkEach(app, {
    'src/helper.js changed': { 'src/helper.js': '' },
    'FIXTURE.md changed': { 'FIXTURE.md': 'other' },
    'src/base/index.js is gone': { 'src/base/index.js': null },
    'src/base.js is new': { 'src/base.js': '' },
    'the files in data changed': { 'data/b.js': '' },
    'ABSENT.md is new': { 'ABSENT.md': '' },
    'IN_SETUP changed': { env: { IN_SETUP: '' } },
    'test files changed|no pass': { 'test/c.js': "it.only('c', () => {});" },
  });
  app.write({
    'README.md': '',
    'src/unused.js': '1',
    'package.json': app.read('package.json').replace('1.0.0', '2.0.0'),
  });
  assert.deepEqual(await stale(app), {});
  fs.writeFileSync(`${outside}/a`, 'other');
  await assertAllRun(app, /\/a changed/);
});

test('in one process, a file that fails only after another never runs without it', async (t) => {
  const app = project(
    t,
    {
      'gorgon.json': { runner: 'mocha', cache: { never: ['test/c.js'] } },
      'test/a.js': "it('a', () => void (global.dirty = true));",
      'test/b.js': "it('b', () => require('assert').ok(!global.dirty));",
      'test/c.js': "it('c', () => {});",
    },
    { framework: 'mocha-11' },
  );
  for (let run = 0; run < 2; run++) assertExit(await app.start(['--workers', '1']), 1);
  app.write({ 'test/b.js': "it('b', () => {});" });
  assertExit(await app.start(['--workers', '1']), 0);
  assert.deepEqual(ranIn(await app.start(['--workers', '1'])), ['test/c.js']);
});

test('a command depends on the whole tree, and on every variable', async (t) => {
  const app = project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['t/*.sh'] },
    '.gitignore': '.env\ndist',
    '.env': '',
    'dist/app.js': '',
    'README.md': '',
    'node_modules/dep/index.js': '',
    'package.json': { version: '1.0.0' },
    't/a.sh': 'mkdir -p tmp; date +%N > tmp/a; date +%N >> test.log',
  });
  assertExit(await app.start(['--cache']), 0);
  await checkEach(app, {
    '.env changed': { '.env': 'A=1' },
    'dist/app.js changed, and it cannot be observed': { 'dist/app.js': '1' },
    'README.md is gone': { 'README.md': null },
    'package.json changed': { 'package.json': { version: '1.0.1' } },
    'an installed file changed': { 'node_modules/dep/index.js': '1' },
    'ANY changed': { env: { ANY: '' } },
  });
  assert.deepEqual(ranIn(await app.start(['--cache'], { env: { GITHUB_RUN_ID: '2' } })), []);
});

test('Playwright depends on the app behind its tests', async (t) => {
  const app = project(
    t,
    {
      'gorgon.json': { runner: 'playwright' },
      'package.json': {},
      'playwright.config.js': 'module.exports = {};',
      'public/app.js': '',
      'a.spec.js': "require('@playwright/test').test('a', () => {});",
    },
    { framework: 'playwright' },
  );
  assertExit(await app.start(['--cache']), 0);
  await checkEach(app, { 'public/app.js changed': { 'public/app.js': '1' } });
});

test('a record from a listener serves a local run, unless the listener saw something else', async (t) => {
  const pool = cluster(t);
  await pool.listeners(['one', 'two']);
  const file = (body) => `const fs = require('node:fs'); require('node:test')('holds', () => { ${body} });`;
  const app = project(t, {
    'gorgon.json': { runner: 'node', cache: true, job: { sync: { exclude: ['private.txt'] } } },
    'a.test.js': file("require('./a.js');"),
    'b.test.js': file("require('./b.js');"),
    'unsynced.test.js': file("if (fs.existsSync('private.txt')) throw 1;"),
    'variable.test.js': file('if (process.env.ONLY_HERE) throw 1;'),
    'a.js': '',
    'b.js': '',
    'private.txt': '',
  });
  const here = { env: { ONLY_HERE: '1' } };
  assertExit(await app.start(pool.flags, here), 0);
  assert.deepEqual(ranIn(await app.start(pool.flags, here)), []);
  assert.deepEqual(await stale(app, [], here), {
    'unsynced.test.js': 'runs: it passed only on a listener',
    'variable.test.js': 'runs: it passed only on a listener',
  });
  app.write({ 'a.js': 'throw 1' });
  const broken = await app.start(pool.flags, here);
  assertExit(broken, 1);
  assert.deepEqual(ranIn(broken), ['a.test.js']);
});
