import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { assertAsNative, assertRepeatable } from '../as-native.ts';

const native = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run'];
const configured = (test, files) => ({
  'package.json': { type: 'module' },
  'vitest.config.js': `export default { test: ${JSON.stringify({ globals: true, ...test })} };`,
  'a.test.js': `test('passes', () => {});`,
  ...files,
});

for (const [framework, pool] of [
  ['vitest-4', 'forks'],
  ['vitest-3', 'threads'],
]) {
  test(`${framework} ${pool}: an exit code from global set-up counts, and a retried failure's does not`, async (t) => {
    const withSetUp = (body, more) =>
      configured(
        { pool, globalSetup: './up.js' },
        { 'up.js': `export function setup() { ${body} }`, ...more },
      );
    await assertAsNative(t, {
      framework,
      native,
      workers: [2],
      passes: false,
      files: withSetUp('process.exitCode = 1;'),
    });

    const flaky = `import fs from 'node:fs';
      test('settles', () => { if (!fs.existsSync('tried')) { fs.writeFileSync('tried', ''); throw new Error('once'); } });`;
    assertExit(
      await project(t, withSetUp('', { 'b.test.js': flaky }), { framework }).start(['--retries', '1']),
      0,
    );
  });

  test(`${framework}: an option that Vitest refuses is refused`, async (t) => {
    const app = project(t, configured(), { framework });
    const [theirs, run] = await Promise.all([
      app.run([...native, '--isolat']),
      app.start(['--', '--isolat']),
    ]);

    assertExit(theirs, 1);
    assertExit(run, 3);
    assert.match(run.output, /Unknown option `--isolat`/);
  });
}

test('a shuffled failure shows its seed, and its command repeats the order', async (t) => {
  const steps = `const order = [];
    for (const n of '123456789') test(n, () => { if (order.push(n) === 9) throw new Error('order ' + order.join('')); });`;
  const check = (run, app) => assertRepeatable(run, app, 'a.test.js');
  for (const files of [
    configured({ sequence: { shuffle: { tests: true } } }, { 'a.test.js': steps }),
    configured({}, { 'a.test.js': `describe.shuffle('steps', () => { ${steps} });` }),
  ])
    await assertAsNative(t, { framework: 'vitest-4', native, workers: [1], passes: false, files, check });
});
