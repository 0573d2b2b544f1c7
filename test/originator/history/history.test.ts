import assert from 'node:assert/strict';
import { test } from 'node:test';
import { loadProject } from '../../../src/config/project.ts';
import { recordRuntimes } from '../../../src/originator/history/history.ts';
import { recordFailures } from '../../../src/originator/history/record-failures.ts';
import { assertExit, project } from '../../support/project.ts';

/** Records a run of `[path, status, milliseconds]` verdicts, and returns the warnings. */
async function record({ dir }, rows) {
  const warnings = [];
  const verdicts = rows.map(([path, status, durationMs = 0]) => ({
    path,
    status,
    durationMs,
    attempts: [],
    tests: [],
  }));
  const summary = { status: 'passed', problems: [], verdicts };
  const settings = loadProject({ cwd: dir, env: {} });
  const notify = (_, message) => warnings.push(message);
  await recordRuntimes(summary, { settings, frameworkArgs: [], notify });
  await recordFailures(summary, { settings, scope: { chosen: 'all', suite: '', args: '' }, notify });
  return warnings;
}

test('a run updates the times of its files, keeps the others and drops deleted ones', async (t) => {
  const app = project(t, {
    'gorgon.json': {},
    'kept.js': '',
    'waiting.js': '',
    '.gorgon/runtimes.json': {
      'deleted.js': 9,
      'ran.js': 8,
      'crashed.js': 7,
      './kept.js': 2,
      'waiting.js': 1,
    },
  });
  const warnings = await record(app, [
    ['ran.js', 'passed', 1500.4],
    ['ran.js', 'flaky', 100],
    ['crashed.js', 'crashed', 5],
    ['waiting.js', 'not_run'],
    ['hung.js', 'timed_out', 60_000],
    ['failed.js', 'failed', 10],
    ['failed.js', 'failed', 20],
  ]);
  assert.deepEqual(warnings, []);
  assert.deepEqual(Object.entries(JSON.parse(app.read('.gorgon/runtimes.json'))), [
    ['hung.js', 60],
    ['crashed.js', 7],
    ['kept.js', 2],
    ['ran.js', 1.5],
    ['waiting.js', 1],
    ['failed.js', 0.02],
  ]);
  assert.deepEqual(JSON.parse(app.read('.gorgon/failed.json')), [
    'crashed.js',
    'waiting.js',
    'hung.js',
    'failed.js',
  ]);
});

test('a green run empties the failed files; a run with no plan leaves them', async (t) => {
  const app = project(t, { 'gorgon.json': { failed_files: 'failed.json' }, 'failed.json': ['a.js'] });
  await record(app, []);
  assert.deepEqual(JSON.parse(app.read('failed.json')), ['a.js']);
  await record(app, [['a.js', 'passed']]);
  assert.deepEqual(JSON.parse(app.read('failed.json')), []);
});

test('git does not see the state folder', async (t) => {
  const app = project(t, { 'gorgon.json': {} });
  assertExit(await app.run(['git', 'init', '-q']), 0);
  await record(app, [['a.js', 'passed']]);
  assert.ok(app.exists('.gorgon/runtimes.json'));
  assert.equal((await app.run(['git', 'status', '--porcelain'])).stdout, '?? gorgon.json\n');
});

test('a damaged file is set diagnostic with a warning', async (t) => {
  const app = project(t, {
    'gorgon.json': {},
    '.gorgon/runtimes.json': '{"a.js": 1',
    '.gorgon/failed.json': '{}',
  });
  const warnings = await record(app, [['a.js', 'failed', 2000]]);
  assert.equal(warnings.filter((warning) => warning.includes('was damaged')).length, 2);
  assert.equal(app.read('.gorgon/runtimes.json.damaged'), '{"a.js": 1');
  assert.deepEqual(JSON.parse(app.read('.gorgon/runtimes.json')), { 'a.js': 2 });
  assert.deepEqual(JSON.parse(app.read('.gorgon/failed.json')), ['a.js']);
});

test('a state folder that cannot be written costs a warning for each file', async (t) => {
  const app = project(t, { 'gorgon.json': {}, '.gorgon': 'a file, which stops root too' });
  const warnings = await record(app, [['a.js', 'passed']]);
  assert.equal(warnings.length, 2);
  assert.match(warnings[0], /history was not saved[^]*runtime_file/);
  assert.match(warnings[1], /history was not saved[^]*failed_files/);
});
