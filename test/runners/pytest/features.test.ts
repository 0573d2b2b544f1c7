import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder } from '../../support/project.ts';
import { CONFIG, py, PYTEST, PYTHON } from './python.ts';

const NATIVE_STATUS = { PASSED: 'passed', XPASS: 'passed', SKIPPED: 'skipped', XFAIL: 'skipped' };
const resultsOf = (run) =>
  run.report.files.flatMap(({ path, tests }) => tests.map(({ name, status }) => `${path} ${name} ${status}`));

test("gives pytest's own results, with its config, conftest files, plugins and markers", async (t) => {
  const p = project(t, {
    'gorgon.json': CONFIG,
    'pyproject.toml': py`
      [tool.pytest.ini_options]
      addopts = "-m 'not slow' --strict-markers --doctest-modules -p local_plugin"
      testpaths = ["checks"]
      python_files = ["check_*.py"]
      markers = ["slow", "shunned"]`,
    'local_plugin.py': py`
      import pytest
      def pytest_collection_modifyitems(items):
          for item in items:
              if item.get_closest_marker("shunned"): item.add_marker(pytest.mark.skip)`,
    'checks/conftest.py': py`
      import pytest
      collect_ignore = ["check_ignored.py"]
      @pytest.fixture
      def place(): return "outer"`,
    'checks/check_ignored.py': 'raise Exception("ignored")',
    'check_outside.py': 'def test_outside(): assert False',
    'checks/check_kinds.py': py`
      import pytest, unittest
      @pytest.mark.parametrize("n", [1, 2, pytest.param(3, marks=pytest.mark.xfail)])
      def test_odd(n):
          print("looking at", n)
          assert [n] == [1]
      @pytest.mark.xfail
      def test_lucky(): pass
      @pytest.mark.xfail(strict=True)
      def test_too_lucky(): pass
      @pytest.mark.slow
      def test_slow(): assert False
      @pytest.mark.shunned
      def test_shunned(): assert False
      def test_no_fixture(missing): pass
      class TestGroup:
          def test_place(self, place): assert place == "outer"
      class Old(unittest.TestCase):
          def test_old(self): self.assertEqual(1, 1)`,
    'checks/inner/__init__.py': '',
    'checks/inner/conftest.py': py`
      import pytest
      @pytest.fixture
      def place(): return "inner"`,
    'checks/inner/check_inner.py': 'def test_place(place): assert place == "inner"',
    'checks/inner/helper.py': '"""\n>>> 1 + 1\n2\n"""',
  });
  const [native, run] = await Promise.all([p.run([...PYTEST, '-v']), p.start(['--workers', '2'])]);
  const expected = [...native.stdout.matchAll(/^(\S+::\S+) ([A-Z]+)/gm)].map(
    ([, id, word]) => `${id.replaceAll('::', ' ')} ${NATIVE_STATUS[word] ?? 'failed'}`,
  );

  assertExit(run, 1);
  assert.equal(expected.length, 11, native.output);
  assert.deepEqual(resultsOf(run).toSorted(), expected.toSorted());
  const { message } = run.file('checks/check_kinds.py').tests[1];
  assert.match(message, /E +assert \[2\] == \[1\][^]*Captured stdout call[^]*looking at 2/);
  assert.doesNotMatch(run.output, /gorgon_pytest/);

  const named = await p.start(['check_outside.py']);
  assert.deepEqual(resultsOf(named), ['check_outside.py test_outside failed']);
  const one = await p.start(['--', 'checks/check_kinds.py::TestGroup']);
  assert.deepEqual(resultsOf(one), ['checks/check_kinds.py TestGroup test_place passed']);
});

test('sets up session and package fixtures once in a worker, and fails the run by their teardown', async (t) => {
  const events = join(tempFolder(t), 'events');
  const user = 'def test_it(database, package, module): pass';
  const p = project(t, {
    'gorgon.json': CONFIG,
    'pack/__init__.py': '',
    'pack/conftest.py': py`
      import pytest
      def noting(what):
          with open("${events}", "a") as file: print("up", what, file=file)
          yield
          with open("${events}", "a") as file: print("down", what, file=file)
      @pytest.fixture(scope="session")
      def database():
          yield from noting("session")
          raise Exception("the database would not stop")
      @pytest.fixture(scope="package")
      def package(): yield from noting("package")
      @pytest.fixture(scope="module")
      def module(): yield from noting("module")`,
    'pack/test_a.py': user,
    'pack/test_b.py': user,
    'pack/test_optional.py': 'import pytest\npytest.importorskip("no_such_module")',
  });
  const run = await p.start(['--workers', '1', '--runner', 'pytest']);

  assertExit(run, 1);
  assert.equal(run.report.totals.files.passed, 3, run.output);
  assert.equal(run.file('pack/test_optional.py').tests[0].status, 'skipped');
  assert.match(run.output, /the database would not stop/);
  assert.equal(
    fs.readFileSync(events, 'utf8').replaceAll('\n', ', '),
    'up session, up package, up module, down module, up module, down module, down package, down session, ',
  );
});

test('acts as xdist does, and keeps -x and reruns to their file', async (t) => {
  const p = project(t, {
    'gorgon.json': CONFIG,
    'pytest.ini': '[pytest]\naddopts = -n 4 -x --reruns 1 --junitxml=out.xml',
    'test_stops.py': `${'# The largest file goes first.\n'.repeat(20)}def test_a(): assert False\ndef test_b(): pass`,
    'test_worker.py': py`
      import os, sys
      def test_identity(worker_id, tmp_path_factory):
          assert worker_id == os.environ["PYTEST_XDIST_WORKER"] == tmp_path_factory.getbasetemp().name == "gw0"
          assert os.environ["PYTEST_XDIST_WORKER_COUNT"] == "1"
      tries = []
      def test_shaky():
          tries.append(1)
          assert len(tries) == 2`,
  });
  const run = await p.start(['--workers', '1']);

  assertExit(run, 1);
  assert.deepEqual(resultsOf(run).toSorted(), [
    'test_stops.py test_a failed',
    'test_worker.py test_identity passed',
    'test_worker.py test_shaky flaky',
  ]);
  assert.match(p.read('out.xml'), /<testsuite [^>]*failures="1"/);
});

test('lists without importing a test file, and is never passes for tests that did not run', async (t) => {
  const p = project(t, {
    'gorgon.json': CONFIG,
    'pytest.ini': '',
    'test_leaves.py': py`
      import pytest
      open("imported", "w").close()
      def test_leaves(): pytest.exit("enough", returncode=0)`,
  });
  const listed = await p.gorgon(['start', '--list']);
  assert.deepEqual([listed.stdout.trim(), p.exists('imported')], ['test_leaves.py', false]);

  const [left, none, refused] = await Promise.all([
    p.start(),
    p.start(['--', '-k', 'nothing']),
    p.start(['--', '--collect-only']),
  ]);
  assertExit(left, 1);
  assert.match(left.output, /enough/);
  assertExit(none, 1);
  assert.match(none.output, /pytest ran no test/);
  assertExit(refused, 3);
  assert.match(refused.output, /cannot run pytest with --collect-only/);

  p.write({ 'deep/conftest.py': 'import no_such_module', 'deep/test_deep.py': '' });
  const broken = await p.start();
  assertExit(broken, 3);
  assert.match(broken.output, /no_such_module/);
});

test("uses the project's virtualenv, which is never synced and stays in a workspace", async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const makeVirtualenv = [PYTHON, '-m', 'venv', '--without-pip', '--system-site-packages'];
  const p = project(t, {
    'gorgon.json': { job: { install: [...makeVirtualenv, '.venv'] } },
    'requirements.txt': 'pytest',
    'test_where.py': py`
      import os, subprocess, sys
      def test_where():
          assert sys.prefix == os.path.abspath(".venv")
          assert not os.path.exists("tools/deep/down/py")
          if os.path.exists("again"):
              assert os.path.exists(".venv/added") and os.path.exists("own/pyvenv.cfg")
          open(".venv/added", "w").close()
          subprocess.run(["python", "-m", "venv", "--without-pip", "own"], check=True)`,
  });
  await p.run([PYTHON, '-m', 'venv', '--without-pip', '.venv']);
  const bare = await p.start(['--local']);
  assertExit(bare, 3);
  assert.match(bare.output, /\.venv\/bin\/python cannot import pytest/);

  await p.run([...makeVirtualenv, '.venv', 'tools/deep/down/py']);
  assertExit(await p.start(pool.flags), 0);
  p.write({ again: '' });
  const second = await p.start(pool.flags);
  assertExit(second, 0);
  assert.doesNotMatch(second.output, /-m venv/);
});
