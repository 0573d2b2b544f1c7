import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CONFIG } from '../runners/pytest/python.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';
import { assertAllPassed, gatedProject } from './gated.ts';

test('two listeners with one name and one database server are kept apart', async (t) => {
  const pool = cluster(t);
  await Promise.all([pool.listener('box'), pool.listener('box', { config: { first_worker_id: 7 } })]);
  const script = 'echo "$GORGON_WORKER_ID:$TEST_ENV_NUMBER" >> "$MARKS/ids"; hold';
  const p = gatedProject(t, { a: script, b: script });
  const run = p.begin(pool.flags);
  const seen = (await p.started(2)).map(({ listener }) => listener).toSorted();
  p.release();

  const ended = await run.finished;
  assertAllPassed(ended, 2);
  assert.match(seen.join(' '), /^box box-[0-9a-f]{4}$/);
  const attempts = ended.report.files.flatMap((file) => file.attempts);
  assert.deepEqual(attempts.map(({ listener }) => listener).toSorted(), seen);
  assert.deepEqual(attempts.map(({ worker }) => worker).toSorted(), [1, 7]);
  assert.deepEqual(fs.readFileSync(join(p.marks, 'ids'), 'utf8').trim().split('\n').toSorted(), [
    '1:',
    '7:7',
  ]);
  assert.match(ended.output, /Another listener joined as box, so this one is called box-/);

  const ping = await p.gorgon(['ping', '--json', '--expect', '2', ...pool.flags]);
  const names = JSON.parse(ping.stdout).listeners.map(({ name }) => name);
  assert.ok(new Set(names).size === 2 && names.includes(seen[1]), ping.output);
  const gem = await p.gorgon(['gem', 'list', '--expect', '2', ...pool.flags]);
  for (const name of names) assert.match(gem.output, new RegExp(`${name}: completed`));
});

/** Each project passes only if its one worker is number 7 in every way that its framework has. */
const PROJECTS = {
  // With one file, Jest runs global set-up in the worker itself.
  jest: {
    framework: 'jest-30',
    'jest.config.js': `module.exports = { globalSetup: './set-up.js' };`,
    'set-up.js': `module.exports = async ({ maxWorkers }) => void (process.env.DATABASES = maxWorkers);`,
    'a.test.js': `test('id', () => expect([process.env.JEST_WORKER_ID, process.env.DATABASES]).toEqual(['7', '7']));`,
  },
  vitest: {
    framework: 'vitest-4',
    'a.test.mjs': `import { expect, test } from 'vitest';
      test('id', () => expect([process.env.VITEST_POOL_ID, process.env.VITEST_WORKER_ID]).toEqual(['7', '7']));`,
  },
  mocha: {
    framework: 'mocha-11',
    '.mocharc.json': { require: './set-up.js' },
    'set-up.js': `exports.mochaGlobalSetup = () => void (globalThis.shared = true);`,
    'test/a.js': `it('id', () => require('assert').deepEqual([process.env.MOCHA_WORKER_ID, globalThis.shared], ['7', true]));`,
  },
  playwright: {
    framework: 'playwright',
    'playwright.config.js': 'module.exports = {};',
    'a.spec.js': `const { test, expect } = require('@playwright/test');
      test('id', () => expect([process.env.TEST_PARALLEL_INDEX, test.info().parallelIndex]).toEqual(['6', 6]));`,
  },
  django: {
    'manage.py': `import os, sys\nos.environ["DJANGO_SETTINGS_MODULE"] = "settings"\nfrom django.core.management import execute_from_command_line\nexecute_from_command_line(sys.argv)\n`,
    'settings.py': 'SECRET_KEY = "x"\n',
    'test_a.py': `from django.test import SimpleTestCase, runner\nclass A(SimpleTestCase):\n    def test_id(self):\n        self.assertEqual(runner._worker_id, 7)\n`,
  },
  minitest: {
    'config/database.yml': 'test:\n  adapter: sqlite3\n  database: test.sqlite3\n',
    'db/schema.rb': 'ActiveRecord::Schema.define { create_table(:widgets) }',
    'test/a_test.rb': `ENV['RAILS_ENV'] = 'test'
      require 'rails'
      require 'active_record/railtie'
      class Shop < Rails::Application
        config.root = Dir.pwd
        config.eager_load = false
      end
      Rails.application.initialize!
      require 'rails/test_help'
      class ATest < ActiveSupport::TestCase
        parallelize(workers: 8)
        test('id') { assert_match(/test.sqlite3-6$/, ActiveRecord::Base.connection.raw_connection.filename) }
      end`,
  },
  // The runner 'pytest' shows its only worker's id just to tests, unless it has a host.
  pytest: {
    'test_a.py': `import os\nLOADED = os.environ.get("PYTEST_XDIST_WORKER")\ndef test_id(request):\n    assert (LOADED, request.config.workerinput["workerid"]) == ("gw6", "gw6")\n`,
  },
};

test('every framework numbers its workers from first_worker_id', async (t) => {
  const pool = cluster(t);
  await pool.listener('box', { config: { first_worker_id: 7 } });
  for (const [runner, { framework, ...files }] of Object.entries(PROJECTS)) {
    const config = { 'package.json': {}, 'gorgon.json': { runner, ...CONFIG, job: { install: false } } };
    const run = await project(t, { ...files, ...config }, { framework }).start(pool.flags);
    assertExit(run, 0);
    assert.equal(run.report.totals.tests.passed, 1, runner);
  }
});
