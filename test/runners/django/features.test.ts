import assert from 'node:assert/strict';
import { test } from 'node:test';
import { djangoRunner } from '../../../src/runners/django/runner.ts';
import { assertExit, project, userEnv } from '../../support/project.ts';
import { resultsOf } from '../as-native.ts';
import { CONFIG, currentPython, py, PYTHON } from '../pytest/python.ts';
import { site, testFile } from './site.ts';

const MEMORY = `{'default': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': 'real.db'}}`;
const ONE = { 'library/tests.py': testFile(['One', 'TestCase', 'pass', 'assert ids() == [1]']) };
const runner = (body) => `from django.test.runner import DiscoverRunner\n${body}`;

test('labels, tags, --settings and --shuffle reach the project’s runner, and a named file runs too', async (t) => {
  const tagged = (tag) => `tags = {'${tag}'}`;
  const app = project(t, {
    ...site(MEMORY),
    'gorgon.json': {
      env: { GORGON_PYTHON: currentPython() },
      args: ['library', '--settings', 'ci', '--exclude-tag', 'slow', '--shuffle'],
    },
    'ci.py': `from settings import *\nTEST_RUNNER = 'runner.Runner'`,
    'runner.py': runner(py`
      from django.test import override_settings

      class Runner(DiscoverRunner):
          def run_tests(self, *args, **keywords):
              with override_settings(PLACE='runner'):
                  failures = super().run_tests(*args, **keywords)
              return failures`),
    'library/tests.py': testFile(
      [
        'Quick',
        'TestCase',
        tagged('quick'),
        `from django.conf import settings\nassert settings.PLACE == 'runner'`,
      ],
      ['Slow', 'TestCase', tagged('slow'), 'assert False'],
    ),
    'other/__init__.py': '',
    'other/tests.py': testFile(['Other', 'TestCase', 'pass', 'assert ids() == []']),
  });
  const run = await app.start(['--workers', '2']);
  assertExit(run, 0);
  assert.deepEqual(resultsOf(run), ['Quick test_it passed']);

  const named = await app.start(['other/tests.py']);
  assertExit(named, 1);
  assert.deepEqual(resultsOf(named), ['Other test_it failed']);
  assert.match(
    named.file('other/tests.py').reproduce,
    /manage.py test other.tests --settings ci --exclude-tag slow --shuffle=\d+$/,
  );
  assert.ok(!app.exists('real.db'));
});

test('a test that fails after another file’s flush fails on a retry too', async (t) => {
  const app = project(t, {
    ...site(MEMORY),
    'gorgon.json': CONFIG,
    'library/test_a.py': testFile(['Flushes', 'TransactionTestCase', 'pass', 'pass']),
    'library/test_b.py': testFile(
      ['Early', 'TestCase', 'pass', 'assert ids() == [1]'],
      ['Late', 'TransactionTestCase', 'pass', 'assert ids() == [1]'],
    ),
    'library/test_c.py': testFile(['Between', 'TestCase', 'pass', 'pass']),
  });
  const run = await app.start(['--workers', '2', '--retries', '1']);

  assertExit(run, 1);
  assert.deepEqual(
    resultsOf(run).filter((line) => line.endsWith('failed')),
    ['Late test_it failed'],
  );
});

test('a failed system check fails the run, and a missing Django is named', async (t) => {
  const app = project(t, {
    ...site(MEMORY),
    ...ONE,
    'gorgon.json': CONFIG,
    'library/__init__.py': `from django.core import checks\nchecks.register(lambda **_: [checks.Error('no shelf')])`,
  });
  const run = await app.start();
  assertExit(run, 1);
  assert.match(run.output, /no shelf/);
  assert.equal(run.report.totals.tests.passed, 0);

  await app.run([PYTHON, '-m', 'venv', '--without-pip', '.venv']);
  app.write({ 'gorgon.json': {} });
  assert.match((await app.start()).output, /Django is not installed for .*\.venv/);
});

test('a runner that needs all tests in one process is left to manage.py, and is not run to find that out', async (t) => {
  const ran = `open('ran', 'w')`;
  const runners = {
    'is not a DiscoverRunner': `class Runner:\n  def __init__(self, **_): pass\n  def run_tests(self, labels): ${ran}`,
    'replaces run_tests': `class Runner(DiscoverRunner):\n  def run_tests(self, labels): ${ran}`,
    'replaces setup_databases': `class Runner(DiscoverRunner):\n  def setup_databases(self, **_): ${ran}`,
    'has its own suite_result': `class Runner(DiscoverRunner):\n  def suite_result(self, suite, result): return len(result.skipped)`,
    'may change the verdict': `class Runner(DiscoverRunner):\n  def run_tests(self, labels): return super().run_tests(labels) + 1`,
    'may fail the run': `class Runner(DiscoverRunner):\n  def teardown_test_environment(self): assert not LEAKS`,
  };
  const app = project(t, { ...site(MEMORY, `TEST_RUNNER = 'runner.Runner'`), ...ONE });
  const suite = { name: 'django', runner: 'django', cwd: '.', args: ['--parallel=1'], nodeArgs: [], env: {} };
  const env = userEnv(t, { ...CONFIG.env, PYTHONDONTWRITEBYTECODE: '1' });
  for (const [reason, source] of Object.entries(runners)) {
    app.write({ 'runner.py': runner(source) });
    const listing = await djangoRunner.list({ suite, cwd: app.dir, env, signal: t.signal });
    assert.match(listing.native, new RegExp(reason));
    assert.deepEqual([listing.files, listing.serial, app.exists('ran')], [[], '--parallel 1', false]);
  }
  assert.deepEqual(djangoRunner.nativeCommand(suite, app.dir, env), [
    PYTHON,
    'manage.py',
    'test',
    '--parallel=1',
  ]);
});
