import assert from 'node:assert/strict';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { RUNS_ALL } from '../../support/tier.ts';
import { assertAsNative } from '../as-native.ts';
import { NODE_24, VERSIONS } from './versions.ts';

const calling = (name) => `require('node:test').test('calls', () => { require('./shop.js').${name}(); });`;
/** Each test file covers one of the three functions. */
const shop = (flags, more) => ({
  'package.json': { scripts: { test: `node --test ${flags.join(' ')}` } },
  'shop.js': ['buy', 'sell', 'audit'].map((name) => `exports.${name} = () => {\n  return 1;\n};\n`).join(''),
  'a.test.js': calling('buy'),
  'b.test.js': calling('sell'),
  ...more,
});
const functions = (percent) => ['--experimental-test-coverage', `--test-coverage-functions=${percent}`];
/** Node 22 counts the test files too. */
const missed = (major) =>
  `${major === 22 ? '80.00' : '66.67'}% function coverage does not meet threshold of 81%`;
const check = ({ output }, major) => assert.ok(output.includes(missed(major)), output);

for (const { major, node } of VERSIONS.filter((version) => version.major >= (RUNS_ALL ? 22 : 24))) {
  test(`Node ${major}: its own thresholds are judged on the coverage of all files`, async (t) => {
    const asNative = (flags, more) =>
      assertAsNative(t, {
        files: shop(flags),
        native: [node, '--test', ...flags],
        node,
        workers: [2],
        ...more,
      });
    await asNative(functions(66), { passes: true });
    await asNative(functions(81), { passes: false, check: (run) => check(run, major) });
    await asNative([...functions(81), '--test-coverage-exclude=shop.js'], { passes: true });
  });
}

test("a threshold in Node's config file is judged", async (t) => {
  const flags = ['--experimental-config-file=node.json', '--experimental-test-coverage'];
  const files = shop(flags, { 'node.json': { nodeOptions: { 'test-coverage-functions': 81 } } });
  const native = [NODE_24, '--test', ...flags];
  await assertAsNative(t, {
    files,
    native,
    node: NODE_24,
    workers: [2],
    passes: false,
    check: (run) => check(run, 24),
  });
});

test('c8 and Node each judge their own thresholds', async (t) => {
  const script = `c8 --check-coverage --lines 100 node --test ${functions(81).join(' ')}`;
  const files = shop([], { 'package.json': { scripts: { test: script } } });
  const env = { PATH: `${dirname(NODE_24)}:${process.env.PATH}` };
  const run = await project(t, files, { node: NODE_24, framework: 'mocha-12' }).start([], { env });

  assertExit(run, 1);
  check(run, 24);
  assert.match(run.output, /Coverage for lines .* does not meet global threshold/);
});
