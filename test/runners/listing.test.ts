// What a runner's listing says of a suite as a whole: `serial`, `mayBeEmpty` and `native`.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runnerNamed } from '../../src/runners/registry.ts';
import { frameworkModules, project, userEnv } from '../support/project.ts';

function lister(t, runner, files, framework) {
  const app = project(t, files, { framework });
  return (words = '', { dropped, ...more } = {}) => {
    app.write(more);
    const suite = {
      name: runner,
      runner,
      cwd: '.',
      args: words.split(' ').filter(Boolean),
      dropped,
      nodeArgs: [],
      env: {},
    };
    return runnerNamed(runner).list({ suite, cwd: app.dir, env: userEnv(t), signal: t.signal });
  };
}

async function assertListed(listing, serial, mayBeEmpty) {
  const found = await listing;
  assert.deepEqual([found.serial, Boolean(found.mayBeEmpty)], [serial, mayBeEmpty]);
}

test('Jest: arguments outrank the config and its preset, and a percentage is no asking', async (t) => {
  const config = (jest) => ({ 'package.json': { jest } });
  const files = {
    'a.test.js': '',
    'preset/jest-preset.json': { maxWorkers: 1, passWithNoTests: true },
    'serial.js': `module.exports = class { isSerial = true; };`,
  };
  const list = lister(t, 'jest', files, 'jest-29');
  await assertListed(list('', config({})), undefined, false);
  await assertListed(list('-w 1 --passWithNoTests'), '-w 1', true);
  await assertListed(list('--detectOpenHandles'), "Jest's detectOpenHandles", false);
  await assertListed(list('', config({ maxWorkers: '10%' })), undefined, false);
  await assertListed(list('', config({ preset: './preset/jest-preset.json' })), "Jest's maxWorkers: 1", true);
  await assertListed(list('--maxWorkers=4', { dropped: ['--maxWorkers=1'] }), undefined, true);
  await assertListed(list('', config({ runner: './serial.js' })), "the project's Jest runner", false);
});

test("Playwright: a project's own limit holds at any worker count", async (t) => {
  const config = (value) => ({ 'playwright.config.js': `module.exports = ${JSON.stringify(value)};` });
  const list = lister(t, 'playwright', { 'a.test.js': '' }, 'playwright-oldest');
  await assertListed(list('--pass-with-no-tests', config({})), undefined, true);
  await assertListed(list('', { dropped: ['--reporter', 'dot', '-j1'] }), '--workers=1', false);
  await assertListed(list('--workers 2', config({ workers: 1, projects: [{}] })), undefined, false);
  const both = await list('', config({ projects: [{ name: 'db', workers: 1 }, { name: 'ui' }] }));
  const inTurn = (name) => runnerNamed('playwright').runsInTurn(both, name);
  assert.deepEqual([both.serial, inTurn('db'), inTurn('ui')], [undefined, true, false]);
  assert.equal((await list('--project db')).serialHolds, true);
});

test('Mocha: a config that spells out the defaults is no asking', async (t) => {
  const list = lister(
    t,
    'mocha',
    { 'test/a.js': '', '.mocharc.json': { parallel: false, jobs: 1 } },
    'mocha-11',
  );
  await assertListed(list(), undefined, false);
  await assertListed(list('--parallel'), '--parallel --jobs 1', false);
  await assertListed(list('--no-parallel', { '.mocharc.json': { parallel: true } }), '--no-parallel', false);
});

test('node:test: the last concurrency counts, and no isolation means one process', async (t) => {
  const list = lister(t, 'node', {});
  await assertListed(list('--test-concurrency=2', { dropped: ['--test-concurrency', '1'] }), undefined, true);
  await assertListed(list('--test-isolation none'), '--test-isolation=none', true);
});

test('a version that is too old is left to its own command', async (t) => {
  const old = {
    jest: ['jest', '23.6.0'],
    mocha: ['mocha', '9.2.2'],
    playwright: ['@playwright/test', '1.30.0'],
  };
  for (const [runner, [name, version]] of Object.entries(old)) {
    const { files, native } = await lister(t, runner, {
      [`node_modules/${name}/package.json`]: { version },
    })();
    assert.deepEqual(files, []);
    assert.ok(native.includes(version), native);
  }
});

test('a Jest that starts anew for each file is left to its own command if the suite needs one run', async (t) => {
  const list = lister(t, 'jest', {
    'package.json': { jest: { maxWorkers: 1 } },
    'node_modules/jest/package.json': { version: '26.6.3' },
    'node_modules/jest/bin/jest.js': `require(${JSON.stringify(`${frameworkModules('jest-29')}/jest-cli`)}).run();`,
    'up.js': '',
  });
  await assertListed(list(), "Jest's maxWorkers: 1", false);
  assert.match((await list('--coverage')).native, /with coverage.*Jest 27/);
  assert.match((await list('--globalSetup ./up.js')).native, /with global set-up/);
});

test('a call that runs no tests is not taken from a script', () => {
  const calls = [
    'mocha init web',
    'mocha --version',
    'mocha --list-reporters',
    'jest --clearCache',
    'playwright test --list',
    'node --test --help',
  ];
  for (const words of calls.map((call) => call.split(' ')))
    assert.equal(runnerNamed(words[0]).fromScript(words), undefined, words.join(' '));
  assert.deepEqual(runnerNamed('mocha').fromScript(['mocha', '-g', 'init']).args, ['-g', 'init']);
});
