import assert from 'node:assert/strict';
import { test } from 'node:test';
import { unittestRunner } from '../../../src/runners/unittest/runner.ts';
import { assertExit, project, userEnv } from '../../support/project.ts';
import { assertAsNative, resultsOf } from '../as-native.ts';
import { CONFIG, currentPython, py, PYTHON } from '../pytest/python.ts';

const one = (name, body = 'pass') =>
  `import unittest\nclass ${name}(unittest.TestCase):\n    def test_it(self): ${body}\n`;

const KINDS = {
  'tests/__init__.py': '',
  'tests/testwide.py': one('Wide', 'self.fail()'),
  'tests/test_absent.py': 'import no_such_module',
  'tests/test_skipped.py': `import unittest\nraise unittest.SkipTest('not here')`,
  'tests/test_outcomes.py': py`
    import unittest

    class Outcomes(unittest.TestCase):
        def test_subtests(self):
            for n in range(3):
                with self.subTest(n=n): self.assertNotEqual(n, 1)
        def test_skipped_subtest(self):
            with self.subTest(): self.skipTest('one')
            with self.subTest(): pass
        @unittest.skip('later')
        def test_skip(self): pass
        @unittest.expectedFailure
        def test_expected(self): self.fail()
        @unittest.expectedFailure
        def test_unexpected(self): pass`,
  'tests/test_fixtures.py': py`
    import unittest
    events = []
    def setUpModule(): events.append('module')
    def tearDownModule(): raise Exception(events)

    class Broken(unittest.TestCase):
        @classmethod
        def setUpClass(cls): raise Exception('no class')
        def test_never(self): pass

    class Whole(unittest.TestCase):
        @classmethod
        def setUpClass(cls): events.append('class')
        def test_once(self): self.assertEqual(events, ['module', 'class'])`,
  'tests/test_loaded.py': py`
    """
    >>> 1 + 1
    2
    """
    import doctest, unittest

    class Served(unittest.TestSuite):
        def run(self, result):
            Needs.served = True
            return super().run(result)

    class Needs(unittest.TestCase):
        def test_suite(self): assert self.served

    def load_tests(loader, tests, pattern):
        return unittest.TestSuite([doctest.DocTestSuite(), Served(tests)])`,
  'tests/picked/__init__.py': `def load_tests(loader, tests, pattern): return loader.loadTestsFromName('tests.picked.checks')`,
  'tests/picked/checks.py': one('Picked'),
  'tests/picked/test_passed_over.py': one('PassedOver', 'self.fail()'),
};

for (const [label, python] of Object.entries({ Debian: PYTHON, 'conda-forge': currentPython() })) {
  test(`every kind of test and outcome is as in the unittest of ${label}`, (t) =>
    assertAsNative(t, {
      files: KINDS,
      native: [python, '-m', 'unittest'],
      env: { GORGON_PYTHON: python },
      passes: false,
      check(run) {
        assert.deepEqual(resultsOf(run), [
          'Needs test_suite passed',
          'Outcomes test_expected skipped',
          'Outcomes test_skip skipped',
          'Outcomes test_skipped_subtest passed',
          'Outcomes test_subtests failed',
          'Outcomes test_unexpected failed',
          'Picked test_it passed',
          'Whole test_once passed',
          'Wide test_it failed',
          'setUpClass (tests.test_fixtures.Broken) failed',
          'tearDownModule (tests.test_fixtures) failed',
          'tests.test_absent failed',
          'tests.test_loaded passed',
          'tests.test_skipped skipped',
        ]);
        assert.equal(run.file('tests/picked/checks.py').status, 'passed');
        assert.match(run.output, /Subtest \(n=1\):/);
        assert.deepEqual(run.report.problems, []);
      },
    }));
}

test('discover takes its options, and a failure’s command repeats it', async (t) => {
  const app = project(t, {
    'gorgon.json': {
      ...CONFIG,
      runner: 'unittest',
      args: ['discover', '-s', 'checks', '-p', '*_check.py', '-k', 'Kept', '-b', '-f'],
    },
    'checks/helper.py': '',
    'checks/a_check.py': `import helper\n${one('Kept1', `print('held back'); self.fail('alone too')`)}${one('Kept2')}`,
    'checks/b_check.py': one('Kept3', `print('never shown')`) + one('Left', 'self.fail()'),
  });
  const run = await app.start(['--verbose']);

  assertExit(run, 1);
  assert.deepEqual(resultsOf(run), ['Kept1 test_it failed', 'Kept3 test_it passed']);
  assert.match(run.output, /Stdout:\s+held back/);
  assert.doesNotMatch(run.output, /never shown/);
  assert.match((await app.run(['sh', '-c', run.file('checks/a_check.py').reproduce])).output, /alone too/);
});

test('tests in a folder that is no package run, from a subfolder, and a run with no test is not green', async (t) => {
  const app = project(t, {
    'setup.py': '',
    'shop.py': '',
    'tests/test_a.py': `import shop, tempfile\nFOLDER = tempfile.mkdtemp()\n${one('A')}`,
    'tests/test_b.py': one('B'),
    'tests/extra.py': one('Extra'),
  });
  const run = await app.start(['--workers', '2'], { ...CONFIG, cwd: 'tests' });
  assertExit(run, 0);
  assert.deepEqual(resultsOf(run), ['A test_it passed', 'B test_it passed']);
  assert.match(run.output, /Each worker loads the suite for itself/);

  assert.deepEqual(resultsOf(await app.start(['tests/extra.py'], CONFIG)), ['Extra test_it passed']);
  assert.notEqual((await app.start(['--', '-k', 'nothing'], CONFIG)).exitCode, 0);
  assert.match(
    (await app.start([], { env: { GORGON_PYTHON: 'no-python' } })).output,
    /Python is not installed/,
  );
});

test('a suite that opens a fixed port as it loads is left to unittest', async (t) => {
  const app = project(t, {
    'test_server.py': `import socket\nfree = socket.create_server(('127.0.0.1', 0))\naddress = free.getsockname()\nfree.close()\nsocket.create_server(address)\n${one('A')}`,
  });
  const suite = { name: 'unittest', runner: 'unittest', cwd: '.', args: ['-v'], nodeArgs: [], env: {} };
  const env = userEnv(t, CONFIG.env);

  assert.match(
    (await unittestRunner.list({ suite, cwd: app.dir, env, signal: t.signal })).native,
    /opens port \d+/,
  );
  assert.deepEqual(unittestRunner.nativeCommand(suite, app.dir, env), [PYTHON, '-m', 'unittest', '-v']);
});
