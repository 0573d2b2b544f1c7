import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { assertAsNative } from '../as-native.ts';
import { NODE_24 } from './versions.ts';

const HEAD = `const { test } = require('node:test');\ntest('passes', () => {});\n`;

test('a test that is declared long after the others, from a callback, still runs', async (t) => {
  const run = await project(t, {
    'package.json': { scripts: { test: 'node --test' } },
    'a.test.js': `${HEAD}require('node:child_process').exec('sleep 8', () => test('is late', () => { throw new Error('no'); }));`,
  }).start();

  assertExit(run, 1);
  assert.equal(run.report.totals.tests.failed, 1);
});

test("the global teardown of Node's config file runs", async (t) => {
  const files = {
    'package.json': { scripts: { test: 'node --experimental-config-file=node.json --test' } },
    'node.json': { nodeOptions: { 'test-global-setup': './global.mjs' } },
    'global.mjs': `export function globalTeardown() { throw new Error('cannot stop'); }`,
    'a.test.js': HEAD,
  };
  const native = [NODE_24, '--experimental-config-file=node.json', '--test'];
  const check = ({ output }) => assert.match(output, /cannot stop/);
  await assertAsNative(t, { files, native, node: NODE_24, workers: [1], passes: false, check });
});
