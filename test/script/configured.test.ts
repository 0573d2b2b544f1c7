// Set-ups that run only a framework, and not the whole script.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';
import { DATABASE, logged, manifest, pathsOf, scripted } from './projects.ts';

const SCRIPTS = {
  pretest: 'node build.js',
  test: 'eslint . && dotenv -e .env.test -- npm run unit',
  unit: 'mocha',
};

test("only the framework runs, behind the script's wrappers, and the summary names the rest", async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  for (const [config, flags] of [
    [{ args: ['--exit'] }, []],
    [{ suites: [{ name: 'db' }] }, pool.flags],
    [{ script: false }, []],
    [{}, ['--no-script']],
  ]) {
    const app = scripted(t, SCRIPTS, {
      ...DATABASE,
      'gorgon.json': Object.assign({ job: { install: false } }, config),
    });
    const run = await app.start(flags);
    assertExit(run, 0);
    assert.deepEqual([pathsOf(run), app.read('real.json')], [['test/db.test.js'], '["orders"]']);
    assert.match(
      run.output,
      /\nUnrun +`pretest: node build\.js`, `eslint \.`, of the test script: did not run/,
    );
    assert.equal(run.report.script, undefined);
  }
});

test("what a script sources, and the top script's wrappers, apply to configured suites", async (t) => {
  const app = scripted(t, 'dotenv -e top.env -- npm test --workspaces', {
    'gorgon.json': { suites: [{ cwd: 'api' }] },
    'top.env': 'TOP=top',
    'api/package.json': { scripts: { test: 'set -a && . ./own.env && node --test' } },
    'api/own.env': 'OWN=own',
    'api/a.test.js': `require('assert').equal(process.env.TOP + process.env.OWN, 'topown');`,
  });
  const run = await app.start();
  assertExit(run, 0);
  assert.deepEqual([pathsOf(run), run.report.notes], [['api/a.test.js'], []]);
});

test("a shell file's variables apply too, and none of its other steps runs", async (t) => {
  const app = scripted(t, '[ -f missing.env ] && . ./missing.env; MODE=test bash scripts/test.sh', {
    ...DATABASE,
    'gorgon.json': { runner: 'mocha', args: [] },
    log: 'kept',
    'scripts/test.sh': `#!/bin/bash
      set -euo pipefail
      cd "$(dirname "$0")/.."
      # The database is $MODE's, and mocha must not see another.
      touch built > log
      if [ "$MODE" = test ]; then export DB_FILE=test.json; else rm real.json; fi
      npx mocha --grep nothing "$@" | tee log
      touch after`,
  });
  const run = await app.start();
  assertExit(run, 0);
  assert.deepEqual([run.report.totals.tests.passed, app.read('real.json')], [1, '["orders"]']);
  assert.deepEqual([app.exists('built'), app.exists('after'), app.read('log')], [false, false, 'kept']);
});

test('no test runs without a wrapper that fails, and one that fails afterwards fails the run', async (t) => {
  const app = scripted(t, 'sh wrap.sh node --test', {
    'wrap.sh': 'echo no vault; exit 4',
    'a.test.js': logged('a'),
  });
  const before = await app.start(['--no-script']);
  assertExit(before, 3);
  assert.match(before.report.error, /exited with code 4 without starting node here\.\nno vault/);
  assert.equal(app.exists('ran'), false);
  app.write({ 'wrap.sh': '"$@" && exit 5' });
  const after = await app.start(['--no-script']);
  assertExit(after, 1);
  assert.match(after.report.problems[0], /exited with code 5/);
});

test('a runner that the script calls runs all of it, and any other runs alone', async (t) => {
  const app = scripted(t, 'sh all.sh', {
    'all.sh': 'touch whole && node --test a.test.js',
    'a.test.js': logged('a'),
    'test/m.js': `it('m', () => {});`,
  });
  const other = await app.start(['--runner', 'mocha']);
  assert.deepEqual([pathsOf(other), app.exists('whole')], [['test/m.js'], false]);
  assert.match(other.output, /Unrun +`sh all\.sh`/);
  assert.deepEqual(
    [pathsOf(await app.start(['--runner', 'node'])), app.exists('whole')],
    [['a.test.js'], true],
  );
});

test('tests that were seen and not run are named in the summary', async (t) => {
  const app = project(t, {
    ...manifest('node --test a.test.js', {
      devDependencies: { '@playwright/test': '1' },
      workspaces: ['libs/*'],
    }),
    'a.test.js': logged('a'),
    'libs/ui/package.json': { scripts: { test: 'ava' } },
    'backend/pytest.ini': '[pytest]',
  });
  const run = await app.start();
  assertExit(run, 0);
  assert.deepEqual(
    run.report.notes.map(({ kind, what }) => `${kind} ${what}`),
    ["left_out the project's playwright tests", 'left_out the tests of libs/ui, backend'],
  );
});

test('a configured suite that its runner cannot distribute runs natively', async (t) => {
  const file = (body) => `import { test } from 'vitest'; test('one', () => { ${body} });`;
  const files = {
    'a.test.mjs': file(''),
    'b.test.mjs': file('throw 1'),
    'gorgon.json': { runner: 'vitest', args: [] },
  };
  const app = project(t, files, { framework: 'vitest-2' });
  assertExit(await app.start(), 1);
  const narrowed = await app.start(['a.test.mjs']);
  assertExit(narrowed, 0);
  assert.match(narrowed.output, /Tests +1 passed[^]*Native vitest: ran here/);
});
