import assert from 'node:assert/strict';
import { test } from 'node:test';
import { laterNode } from '../../../scripts/later-nodes.js';
import { cluster } from '../../support/cluster.ts';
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

test('vitest-5 threads: a global set-up that throws stops the run, with its error', async (t) => {
  const up = `export function setup() { throw new Error('no database'); }`;
  const files = configured({ pool: 'threads', globalSetup: './up.js' }, { 'up.js': up });
  const run = await project(t, files, { framework: 'vitest-5', node: laterNode(24) }).start([
    '--runner',
    'vitest',
  ]);

  assertExit(run, 3);
  assert.match(run.output, /no database/);
});

test("vitest-5: istanbul's report from a listener has the lines of the TypeScript source", async (t) => {
  const node = laterNode(24);
  const files = configured(
    { coverage: { enabled: true, provider: 'istanbul', reporter: ['lcovonly'] } },
    {
      'sign.ts': `interface Gone {\n  n: number;\n}\n\nexport const sign = ({ n }: Gone) => {\n  return n > 0 ? 1 : 0;\n};`,
      'a.test.js': `import { sign } from './sign.ts'; test('signs', () => void sign({ n: 1 }));`,
      'gorgon.json': { job: { install: false } },
    },
  );
  const app = project(t, files, { framework: 'vitest-5', node });
  const pool = cluster(t);
  await pool.listener('box', { node });
  assertExit(await app.start(pool.flags), 0);
  const report = app.read('coverage/lcov.info');

  assertExit(await app.run([node, ...native.slice(1)]), 0);
  assert.equal(report, app.read('coverage/lcov.info'));
});
