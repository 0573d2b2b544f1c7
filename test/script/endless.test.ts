// Scripts that would never end, or never reach a test, if they were only run.
import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, BINARY, project } from '../support/project.ts';
import { logged, manifest, pathsOf, scripted, takeRan } from './projects.ts';

const FILES = { 'a.test.js': logged('a') };

test("npm's placeholder, and a script that only prints, leave the choice to detection", async (t) => {
  for (const script of ['echo "Error: no test specified" && exit 1', 'echo see the README']) {
    const run = await scripted(t, script, FILES).start();
    assertExit(run, 0);
    assert.deepEqual(pathsOf(run), ['a.test.js']);
  }
});

test('a script that calls Gorgon runs the tests and each other step once, from either side', async (t) => {
  for (const [scripts, ran] of [
    ['gorgon start', ['a']],
    ['printf "lint " >> ran && npx gorgon start', ['a', 'lint']],
    [
      { pretest: 'printf "pre " >> ran', test: 'npm run inner', inner: 'gorgon start --retries 1' },
      ['a', 'pre'],
    ],
  ]) {
    const app = project(t, { ...manifest(scripts), ...FILES });
    mkdirSync(join(app.dir, 'node_modules/.bin'), { recursive: true });
    symlinkSync(BINARY, join(app.dir, 'node_modules/.bin/gorgon'));
    const run = await app.start();
    assertExit(run, 0);
    assert.deepEqual([pathsOf(run), takeRan(app)], [['a.test.js'], ran]);
    assertExit(await app.run(['npm', 'test']), 0);
    assert.deepEqual(takeRan(app), ran);
  }
});

for (const script of [
  'node --watch build.js & node --test',
  'nodemon -e none --exec "node --test"',
  'concurrently "node --watch build.js" "node --test"',
  'node --watch build.js && node --test',
]) {
  test(`a watcher is stopped once the tests have run: ${script}`, async (t) => {
    const app = scripted(t, script, { ...FILES, 'build.js': '' });
    const run = await app.start();
    assertExit(run, 0);
    assert.deepEqual([pathsOf(run), takeRan(app)], [['a.test.js'], ['a']]);
  });
}

test('a watcher that the tests themselves wake runs them once, and their failure stands', async (t) => {
  const wakes = `require('node:test')('a', () => { setTimeout(() => require('fs').writeFileSync('out.json', '1')); throw new Error('no'); });`;
  const run = await scripted(t, 'nodemon --delay 1 --exec "node --test"', { 'a.test.js': wakes }).start();
  assertExit(run, 1);
  assert.deepEqual(pathsOf(run), ['a.test.js']);
});

test('a step that fails beside a watcher fails the run', async (t) => {
  const files = { ...FILES, 'build.js': '', 'lint.js': 'process.exit(2)' };
  const run = await scripted(
    t,
    'concurrently "node --watch build.js" "node lint.js" "node --test"',
    files,
  ).start();
  assertExit(run, 1);
  assert.deepEqual(run.report.problems, ['lint.js, of npm test, exited with code 2.']);
});

test('a framework with no runner is told not to watch', async (t) => {
  const app = scripted(t, 'ava --watch', { 'test.js': `require('ava')('red', (t) => t.fail());` });
  assertExit(await app.start(), 1);
});

test('a script that only watches has no verdict, and one that stays silent is stopped', async (t) => {
  const watching = await scripted(t, 'node --watch build.js', { 'build.js': '' }).start();
  assertExit(watching, 3);
  assert.match(watching.output, /only watches for changes.*\n.*--script NAME/);
  const silent = await scripted(t, 'sleep 987 && node --test', FILES).start(['--timeout', '3']);
  assertExit(silent, 1);
  assert.match(silent.output, /printed nothing for 30 s.*--timeout/);
});

test("a script that has the words of npm's placeholder among real steps is run", async (t) => {
  for (const script of [
    'test -e lint.ok && node --test || { echo "no test specified"; exit 1; }',
    'echo "no test specified for the docs" && test -e lint.ok && node --test',
  ]) {
    const app = scripted(t, script, FILES);
    assertExit(await app.start(), 1);
    assert.deepEqual(takeRan(app), []);
  }
});
