import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { laterNode } from '../../../scripts/later-nodes.js';
import { listInChild } from '../../../src/runners/list-in-child.ts';
import { frameworkModules, project, ROOT, userEnv } from '../../support/project.ts';

/** What the runner says of a project with one test file. `settings` is its config's `test`. */
function list(t, framework, settings, args = []) {
  const config = `export default { test: ${JSON.stringify(settings)} };`;
  const { dir } = project(t, {
    'package.json': { type: 'module' },
    'vitest.config.js': config,
    'a.test.js': '',
  });
  fs.symlinkSync(frameworkModules(framework), join(dir, 'node_modules'));
  const node = framework === 'vitest-5' ? laterNode(24) : process.execPath;
  const suite = { name: 'vitest', runner: 'vitest', cwd: '.', args, nodeArgs: [], env: {} };
  const request = { suite, cwd: dir, env: userEnv(t), signal: t.signal };
  return listInChild([node, join(ROOT, 'dist/runners/vitest/list.entry.mjs')], request);
}

const projects = (...each) => ({ projects: each.map((test, at) => ({ test: { name: `p${at}`, ...test } })) });

test('what only Vitest itself runs truly is left to it, with the reason', async (t) => {
  const browser = { enabled: true, provider: 'playwright', instances: [{ browser: 'chromium' }] };
  for (const [reason, ...call] of [
    [/2\.1\.9 is too old.*Upgrade/, 'vitest-2', {}],
    [/groupOrder makes projects wait/, 'vitest-4', projects({}, { sequence: { groupOrder: 1 } })],
    [/differ in maxWorkers/, 'vitest-4', projects({ maxWorkers: 2 }, { maxWorkers: 3 })],
    [/browser\.headless/, 'vitest-3-browser', { browser }],
    [/record of the last run/, 'vitest-5', {}, ['--last-failed']],
  ]) {
    const { native, ...rest } = await list(t, ...call);
    assert.match(native, reason);
    assert.deepEqual(rest, { files: [], searched: [] });
  }
});

test('a suite is serial when the user asks for it, whatever the number of cores', async (t) => {
  for (const [option, ...call] of [
    [undefined, 'vitest-5', {}],
    [undefined, 'vitest-5', { maxWorkers: '10%' }],
    ['maxWorkers: 1', 'vitest-5', { maxWorkers: 1 }],
    ['--no-file-parallelism', 'vitest-5', projects({}, {}), ['--no-file-parallelism']],
    ['--maxWorkers=1', 'vitest-4', projects({}, {}), ['--maxWorkers=1']],
    ['fileParallelism: false', 'vitest-4', { fileParallelism: false }],
    ['singleFork', 'vitest-3', { poolOptions: { forks: { singleFork: true } } }],
  ]) {
    const { serial, warnings, data, mayBeEmpty } = await list(t, ...call);
    assert.deepEqual([serial, warnings, data.serial, data.shared, mayBeEmpty], [option, [], [], true, false]);
  }
});

test('a run may be empty where Vitest passes with no tests', async (t) => {
  for (const call of [
    ['vitest-5', { passWithNoTests: true }, ['nothing']],
    ['vitest-3', {}, ['related', 'vitest.js']],
  ]) {
    const { files, mayBeEmpty } = await list(t, ...call);
    assert.deepEqual([files, mayBeEmpty], [[], true]);
  }
});
