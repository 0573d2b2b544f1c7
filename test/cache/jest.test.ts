import { test } from 'node:test';
import { RUNS_ALL } from '../support/tier.ts';
import { checkTraps, COMMONJS } from './javascript.ts';

const { value } = COMMONJS;
const jestConfig = {
  setupFiles: ['./setup.js'],
  globalSetup: './global-setup.js',
  moduleNameMapper: { '^@/(.*)': ['<rootDir>/src/first/$1', '<rootDir>/src/second/$1'] },
};
const SNAPSHOT = (text) =>
  `// Jest Snapshot v1, https://goo.gl/fbAQLP\n\nexports[\`holds 1\`] = \`"${text}"\`;\n`;
const shares = { body: "assert.equal(require('../src/common.js'), 'good')" };

const dialect = (major) => ({
  ...COMMONJS,
  header: '',
  config: { runner: 'jest' },
  files: {
    'jest.config.js': "module.exports = require('./src/options.js');",
    'src/options.js': `module.exports = ${JSON.stringify(jestConfig)};`,
    'setup.js': "require('./src/helper.js');",
    'src/helper.js': 'process.env.IN_SETUP;',
    'global-setup.js': "module.exports = () => void require('fs').readFileSync('SEED.md');",
    'SEED.md': '',
  },
  shared: {
    'src/helper.js changed': { 'src/helper.js': '' },
    'src/options.js changed': {
      'src/options.js': `module.exports = ${JSON.stringify(jestConfig)}; // Edited.`,
    },
    'SEED.md changed': { 'SEED.md': 'other' },
    '$IN_SETUP changed': { env: { IN_SETUP: '1' } },
    'babel.config.js is new': { 'babel.config.js': 'module.exports = {};' },
  },
  traps: {
    // One of them gets the module from the worker's transform cache.
    'common-1': {
      ...shares,
      files: { 'src/common.js': value('good') },
      change: { 'src/common.js': value('evil') },
    },
    'common-2': shares,
    'common-3': shares,
    'mock-changed': {
      top: "jest.mock('../src/mocked.js');",
      body: "assert.equal(require('../src/mocked.js'), 'good')",
      files: { 'src/mocked.js': '', 'src/__mocks__/mocked.js': value('good') },
      change: { 'src/__mocks__/mocked.js': value('evil') },
    },
    'mock-new': {
      top: "jest.mock('../src/auto.js');",
      body: "assert.ok(require('../src/auto.js').run.mock)",
      files: { 'src/auto.js': 'exports.run = () => {};' },
      change: { 'src/__mocks__/auto.js': 'exports.run = () => {};' },
    },
    'mocked-deleted': {
      top: "jest.mock('../src/replaced.js', () => 1);",
      body: '',
      files: { 'src/replaced.js': '' },
      change: { 'src/replaced.js': null },
    },
    alias: {
      body: "assert.equal(require('@/aliased'), 'good')",
      files: { 'src/second/aliased.js': value('good') },
      change: { 'src/first/aliased.js': value('evil') },
    },
    snapshot: {
      body: "expect('good').toMatchSnapshot()",
      files: { 'test/__snapshots__/snapshot.test.js.snap': snapshotOf(major, 'good') },
      change: { 'test/__snapshots__/snapshot.test.js.snap': snapshotOf(major, 'evil') },
    },
  },
});

function snapshotOf(major, text) {
  return major < 30
    ? SNAPSHOT(text)
    : SNAPSHOT(text).replace('goo.gl/fbAQLP', 'jestjs.io/docs/snapshot-testing');
}

test('Jest 30 runs again exactly the files whose inputs changed', (t) =>
  checkTraps(t, dialect(30), { framework: 'jest-30' }));

if (RUNS_ALL) {
  test("Jest 29's resolver and caches hide no module", (t) =>
    checkTraps(t, dialect(29), {
      framework: 'jest-29',
      only: /common|mock|alias|snap|shadowed|optional|variable-v|version/,
    }));
}
