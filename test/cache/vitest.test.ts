import { test } from 'node:test';
import { laterNode } from '../../scripts/later-nodes.js';
import { assertExit, project } from '../support/project.ts';
import { RUNS_ALL } from '../support/tier.ts';
import { checkTraps, ESM } from './javascript.ts';
import { assertAllRun } from './support.ts';

const { value } = ESM;
const options = (pool) =>
  `export default ${JSON.stringify({ pool, setupFiles: ['./setup.js'], globalSetup: './global-setup.js' })};`;
const snapshot = (text) =>
  `// Vitest Snapshot v1, https://vitest.dev/guide/snapshot.html\n\nexports[\`holds 1\`] = \`"${text}"\`;\n`;
const shares = { top: "import common from '../src/common.js';", body: "assert.equal(common, 'good')" };

const dialect = (pool) => ({
  ...ESM,
  header: "import { expect, test, vi } from 'vitest';",
  // node.test.ts has the other ways to read, and each file costs a process.
  without: /read-(callback|descriptor|handle|url|cop)|^size|^prose|child-variable|variable-copied/,
  config: { runner: 'vitest' },
  files: {
    'vitest.config.js':
      "import test from './src/options.js';\nexport default { test, resolve: { alias: { '@': process.cwd() + '/src' } } };",
    'src/options.js': options(pool),
    'setup.js': "import './src/helper.js';",
    'src/helper.js': 'process.env.IN_SETUP;',
    'global-setup.js': "import './src/seed.js';\nexport default () => {};",
    'src/seed.js': "import fs from 'node:fs';\nfs.readFileSync('SEED.md');",
    'SEED.md': '',
  },
  shared: {
    'src/helper.js changed': { 'src/helper.js': '' },
    'src/options.js changed': { 'src/options.js': `${options(pool)} // Edited.` },
    'src/seed.js changed': { 'src/seed.js': '' },
    'the files in src/plugins changed': { 'src/plugins/two.js': '' },
    'SEED.md changed': { 'SEED.md': 'other' },
    '$IN_SETUP changed': { env: { IN_SETUP: '1' } },
  },
  traps: {
    // The second gets the module from Vite's cache.
    'common-1': {
      ...shares,
      files: { 'src/common.js': value('good') },
      change: { 'src/common.js': value('evil') },
    },
    'common-2': shares,
    'mock-new': {
      top: "import { run } from '../src/auto.js';\nvi.mock('../src/auto.js');",
      body: 'assert.ok(run.mock)',
      files: { 'src/auto.js': 'export const run = () => {};' },
      change: { 'src/__mocks__/auto.js': 'export const run = () => {};' },
    },
    'mocked-deleted': {
      top: "import '../src/user.js';\nvi.mock('../src/replaced.js', () => ({}));",
      body: '',
      files: { 'src/replaced.js': '', 'src/user.js': "import './replaced';" },
      change: { 'src/replaced.js': null },
    },
    alias: {
      top: "import aliased from '@/aliased';",
      body: "assert.equal(aliased, 'good')",
      files: { 'src/aliased.ts': value('good') },
      change: { 'src/aliased.js': value('evil') },
    },
    'imported-json': {
      top: "import data from '../src/data.json';",
      body: 'assert.ok(data.good)',
      files: { 'src/data.json': { good: true } },
      change: { 'src/data.json': { good: false } },
    },
    glob: {
      body: "assert.deepEqual(Object.values(import.meta.glob('../src/plugins/*.js', { eager: true, import: 'default' })), ['good'])",
      files: { 'src/plugins/one.js': value('good') },
      change: { 'src/plugins/one.js': value('evil') },
    },
    'meta-env': { body: 'assert.ok(!import.meta.env.META)', env: { META: '1' } },
    snapshot: {
      body: "expect('good').toMatchSnapshot()",
      files: { 'test/__snapshots__/snapshot.test.js.snap': snapshot('good') },
      change: { 'test/__snapshots__/snapshot.test.js.snap': snapshot('evil') },
    },
    'file-snapshot': {
      body: "await expect('good').toMatchFileSnapshot('../src/expected.js')",
      files: { 'src/expected.js': 'good' },
      change: { 'src/expected.js': 'evil' },
    },
  },
});
const OWN = /common-1|mock|alias|glob|meta|^snap|read-sync/;

test('Vitest 4 runs again exactly the files whose inputs changed', (t) =>
  checkTraps(t, dialect('forks'), { framework: 'vitest-4' }));

if (RUNS_ALL) {
  test("Vitest 3's pool of threads is observed too", (t) =>
    checkTraps(t, dialect('threads'), { framework: 'vitest-3', only: OWN }));

  // Its own cache of modules misses the alias's new file, so that test passes under its CLI too.
  test('so is Vitest 5, on Node 24', (t) =>
    checkTraps(t, dialect('forks'), {
      framework: 'vitest-5',
      node: laterNode(24),
      only: /common-|mock|glob|meta|^snap|read-sync/,
    }));
}

for (const flag of ['--pool=vmThreads', '--no-isolate']) {
  test(`with ${flag}, a module that an earlier file has loaded is an input too`, async (t) => {
    const source = "import './shared.js'; import { test } from 'vitest'; test('holds', () => {});";
    const files = { 'a.test.js': source, 'b.test.js': source, 'shared.js': '' };
    const config = { runner: 'vitest', args: [flag] };
    const app = project(t, { ...files, 'gorgon.json': config }, { framework: 'vitest-4' });
    assertExit(await app.start(['--cache', '--workers', '1']), 0);
    app.write({ 'shared.js': "throw new Error('evil');" });
    await assertAllRun(app, /^runs: shared\.js changed/);
  });
}
