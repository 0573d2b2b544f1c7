import assert from 'node:assert/strict';
import { test } from 'node:test';
import { laterNode } from '../../scripts/later-nodes.js';
import { assertExit, project } from '../support/project.ts';
import { checkTraps, COMMONJS, ESM } from './javascript.ts';
import { stale, withFiles } from './support.ts';

const config = { runner: 'node', args: ['--require', './setup.cjs'], files: ['test/*.test.js'] };
const files = { 'setup.cjs': "require('./src/helper.cjs');", 'src/helper.cjs': 'process.env.IN_SETUP;' };
const shared = {
  'src/helper.cjs changed': { 'src/helper.cjs': '' },
  '$IN_SETUP changed': { env: { IN_SETUP: '1' } },
};

const esm = {
  ...ESM,
  header: "import { test } from 'node:test';",
  config,
  files,
  traps: {
    static: {
      top: "import value from '../src/static.js';",
      body: "assert.equal(value, 'good')",
      files: { 'src/static.js': "export { default } from './inner.js';", 'src/inner.js': ESM.value('good') },
      change: { 'src/inner.js': ESM.value('evil') },
    },
    'required-esm': {
      body: "assert.equal(require('../src/required.mjs').default, 'good')",
      files: {
        'src/required.mjs': "export { default } from './below.js';",
        'src/below.js': ESM.value('good'),
      },
      change: { 'src/below.js': ESM.value('evil') },
    },
  },
};
const MODULES = /computed|deleted|json|shadowed|optional|static|required|version|variable-value|read-promise/;

test('node:test runs again exactly the files whose inputs changed, and says why', async (t) => {
  const header = "const { test } = require('node:test');";
  const reasons = await checkTraps(t, { ...COMMONJS, header, config, files, shared });
  assert.equal(reasons['test/deleted.test.js'], 'runs: src/deleted.js is gone');
  assert.equal(reasons['test/absent.test.js'], 'runs: data/absent.md is new');
  assert.equal(reasons['test/listed.test.js'], 'runs: the files in data/listed/deep changed');
  assert.equal(reasons['test/variable-value.test.js'], 'runs: $COLOUR changed');
});

test('ES modules are inputs on a Node without module hooks', (t) => checkTraps(t, esm, { only: MODULES }));

test('ES modules are inputs on Node 24', (t) => checkTraps(t, esm, { only: MODULES, node: laterNode(24) }));

test('an installed file that a test only looks for is an input', async (t) => {
  const source = "require('node:assert').ok(require('node:fs').existsSync('node_modules/tool/data'));";
  const app = project(t, {
    'gorgon.json': { runner: 'node' },
    'a.test.js': source,
    'node_modules/tool/data': '',
  });
  assertExit(await app.start(['--cache']), 0);
  assert.deepEqual(await stale(app), {});
  await withFiles(app, { 'node_modules/tool/data': null }, async () =>
    assertExit(await app.start(['--cache']), 1),
  );
});
