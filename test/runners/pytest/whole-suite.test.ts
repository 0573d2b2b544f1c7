import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project, tempFolder } from '../../support/project.ts';
import { assertAsNative, resultsOf } from '../as-native.ts';
import { currentPython, PYTEST, PYTHON, py } from './python.ts';

const PLAIN = 'def test_plain(): pass\n';
const asNative = (t, passes, files, more) =>
  assertAsNative(t, {
    files: { 'pytest.ini': '', 'test_plain.py': PLAIN, ...files },
    native: PYTEST,
    env: { GORGON_PYTHON: PYTHON },
    passes,
    ...more,
  });

test('every file is imported before a test can change the working folder', async (t) => {
  const files = {
    'cases/odd.txt': '3',
    'test_a.py': `import os\ndef test_moves(tmp_path): os.chdir(tmp_path)  # ${'-'.repeat(300)}\n`,
    'test_b.py': py`
      import glob, pytest

      @pytest.mark.parametrize('number', [int(open(path).read()) for path in glob.glob('cases/*')])
      def test_even(number):
          assert number % 2 == 0`,
  };
  await asNative(t, false, files, {
    check: (run) => assert.ok(resultsOf(run).includes('test_even[3] failed')),
  });
});

test('a hook of the main process sees every report, and its exit status counts', async (t) => {
  const files = {
    'conftest.py': py`
      import os

      seen = set()

      def pytest_runtest_logreport(report):
          seen.add(report.nodeid)

      def pytest_sessionfinish(session):
          if 'PYTEST_XDIST_WORKER' not in os.environ and len(seen) > 2:
              print(f'over budget: {len(seen)} tests')
              session.exitstatus = 1`,
    'test_a.py': PLAIN,
    'test_b.py': PLAIN,
  };
  await asNative(t, false, files, { check: ({ output }) => assert.match(output, /over budget: 3 tests/) });
});

test('set-up that is guarded by workerinput is held by one process while the tests run', async (t) => {
  const address = `'\\0${tempFolder(t)}'`;
  const connects = `import socket, time\ndef test_connects():\n    time.sleep(0.3)\n    with socket.socket(socket.AF_UNIX) as client: client.connect(${address})\n`;
  await asNative(t, true, {
    'conftest.py': py`
      import socket

      def pytest_configure(config):
          if not hasattr(config, 'workerinput'):
              config.server = socket.socket(socket.AF_UNIX)
              config.server.bind(${address})
              config.server.listen()`,
    'test_a.py': connects,
    'test_b.py': connects,
  });
});

test("tmp_path is no longer than xdist's", async (t) => {
  await asNative(t, true, {
    'test_a.py': py`
      import getpass, tempfile

      def test_short(tmp_path):
          under_xdist = f'{tempfile.gettempdir()}/pytest-of-{getpass.getuser()}/pytest-0/popen-gw0/test_short0'
          assert len(str(tmp_path)) <= len(under_xdist)`,
  });
});

test('a session fixture that dies of a signal as it ends fails the run', async (t) => {
  const conftest = py`
    import os, pytest, signal

    @pytest.fixture(scope='session', autouse=True)
    def driver():
        yield
        os.kill(os.getpid(), signal.SIGSEGV)`;
  await asNative(
    t,
    false,
    { 'conftest.py': conftest },
    { check: ({ output }) => assert.match(output, /SIGSEGV/) },
  );
});

test('a warning that one import gives and another makes an error fails the run', async (t) => {
  await asNative(t, false, {
    'pytest.ini': '[pytest]\nfilterwarnings = error\n',
    'test_a.py': `import warnings\nwarnings.warn('old', DeprecationWarning)\n${PLAIN}`,
  });
});

test('a hook that picks among all tests sees them all', async (t) => {
  const files = {
    'conftest.py': `
def pytest_collection_modifyitems(items):
    items[:] = [max(items, key=lambda item: len(item.name))]
def pytest_collection_finish(session):
    session.first = session.items[0]
def pytest_sessionfinish(session):
    print(session.first.name)
`,
    'test_a.py': 'def test_left_out(): assert False\n',
    'test_b.py': 'def test_with_the_longest_name(): pass\n',
  };
  await asNative(t, true, files, {
    check: (run) => assert.deepEqual(resultsOf(run), ['test_with_the_longest_name passed']),
  });
});

test("a plugin's own loop runs the tests", async (t) => {
  const files = {
    'conftest.py': py`
      import os

      def pytest_runtestloop(session):
          os.environ['STRICT'] = 'yes'
          for item in session.items:
              item.config.hook.pytest_runtest_protocol(item=item, nextitem=None)
          return True`,
    'test_a.py': `import os\ndef test_lenient(): assert 'STRICT' not in os.environ\n`,
  };
  const check = (run) => assert.deepEqual(resultsOf(run), ['test_lenient failed', 'test_plain passed']);
  await asNative(t, false, files, { check });
});

test('an ordinary suite is imported once, and its workers are forks', async (t) => {
  const forked = 'import os\nLOADER = os.getpid()\ndef test_forked(): assert os.getpid() != LOADER\n';
  const app = project(t, { 'pytest.ini': '', 'test_a.py': forked, 'test_b.py': forked });
  for (const python of [PYTHON, currentPython()]) {
    const run = await app.start(['--workers', '2'], { env: { GORGON_PYTHON: python } });
    assertExit(run, 0);
    assert.doesNotMatch(run.output, /for itself/);
  }
});

test('a suite that opens a database as it loads is loaded by each worker', async (t) => {
  const opens = `import os, sqlite3\nLOADER, db = os.getpid(), sqlite3.connect('shop.db')\ndef test_own(): assert os.getpid() == LOADER\n`;
  await asNative(t, true, { 'test_a.py': opens, 'test_b.py': opens });
});

test('a suite whose import starts a thread or reads the worker is loaded by each worker', async (t) => {
  const needs = `from conftest import thread\ndef test_alive(): assert thread.is_alive()\n`;
  const conftest =
    'import threading, time\nthread = threading.Thread(target=time.sleep, args=[600], daemon=True)\nthread.start()\n';
  await asNative(t, true, { 'conftest.py': conftest, 'test_a.py': needs, 'test_b.py': needs });
  await asNative(t, true, {
    'test_a.py': `import os\nNUMBER = os.environ.get('TEST_ENV_NUMBER')\ndef test_own(): assert NUMBER == os.environ.get('TEST_ENV_NUMBER')\n`,
  });
});

test('a file that kills the process which imports it fails alone', async (t) => {
  const check = (run) =>
    assert.deepEqual([run.file('test_a.py').status, run.file('test_plain.py').status], ['crashed', 'passed']);
  await asNative(t, false, { 'test_a.py': 'import os\nos.abort()\n' }, { check });
});
