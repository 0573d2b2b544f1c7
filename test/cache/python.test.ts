// What the result cache sees of unittest, pytest and Django suites.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { site, testFile } from '../runners/django/site.ts';
import { currentPython, py, PYTHON } from '../runners/pytest/python.ts';
import { assertExit, onEnd, tempFolder, writeFiles } from '../support/project.ts';
import { fixtures, HARMLESS, recordedProject } from './shared-process.ts';

const config = (runner) => ({ 'gorgon.json': { runner } });
const env = { GORGON_PYTHON: PYTHON };
const IMPORTS = 'import glob, importlib, os, pathlib, shutil, socket, sqlite3, sys, tempfile, unittest';
const unitTest = (...lines) =>
  `${IMPORTS}\nclass T(unittest.TestCase):\n    def test_it(self):\n${lines.join('\n').replaceAll(/^/gm, '        ')}\n`;

/** Each reads the file of its name in data/. */
const READS = {
  open: `open('data/open.md').close()`,
  path: `pathlib.Path('data/../data/path.md').read_text()`,
  size: `os.path.getsize('data/size.md')`,
  relative: `os.close(os.open('relative.md', os.O_RDONLY, dir_fd=os.open('data', os.O_RDONLY)))`,
  copied: `shutil.copy('data/copied.md', folder)`,
  linked: `os.symlink(os.path.abspath('data/linked.md'), folder + '/link'); open(folder + '/link').close()`,
  patched: `with mock.patch('os.stat'), mock.patch('os.getcwd'), mock.patch('os.write'): open('data/patched.md').close()`,
  closed: `os.closerange(20, 200); open('data/closed.md').close()`,
};

test('a unittest suite runs again for each thing that it used, and for nothing else', async (t) => {
  const outside = tempFolder(t, 'outside');
  writeFiles(outside, { 'shared.md': 'one\n' });
  const suite = await recordedProject(
    t,
    {
      ...config('unittest'),
      ...fixtures([...Object.keys(READS), 'memoised', 'mode', 'entries/size', 'deep/er/a']),
      'computed.py': '',
      'probed.py': '',
      'unused.py': '',
      'memo.py': `VALUE = open('data/memoised.md').read()`,
      'test_memo.py': unitTest('import memo'),
      'test_uses.py': unitTest(
        'from unittest import mock',
        'folder = tempfile.mkdtemp(); self.addCleanup(shutil.rmtree, folder)',
        ...Object.values(READS),
        py`
          import memo, importlib.util, colorsys
          importlib.import_module('comp' + 'uted')
          importlib.util.find_spec('probed')
          with self.assertRaises(ImportError): import optional
          assert not os.path.exists('data/absent.md') and not os.access('data/mode.md', os.X_OK)
          glob.glob('data/deep/**/*.md', recursive=True)
          [entry.stat().st_size for entry in os.scandir('data/entries')]
          open('${outside}/shared.md').close()
          with mock.patch.dict(os.environ, OTHER='1'): os.getenv('SET'), 'UNSET' in os.environ
          with tempfile.NamedTemporaryFile() as file: open(file.name).close()
          sqlite3.connect(folder + '/db').close(); sqlite3.connect(':memory:').close()
          with socket.create_server(('127.0.0.1', 0)) as server: socket.create_connection(server.getsockname()).close()`,
      ),
    },
    { env: { ...env, SET: 'one' } },
  );
  await suite.assertCached({ ...HARMLESS, 'unused.py': 'A = 1\n' }, { UNREAD: '1' });
  await suite.assertInputs([
    ...[...Object.keys(READS), 'memoised', 'absent', 'entries/size'].map((name) => `data/${name}.md`),
    ['data/deep/er/b.md', 'data/deep/er'],
    'computed.py',
    'optional.py',
    'colorsys.py',
  ]);
  await suite.assertRuns('probed.py', { 'probed.py': null });
  await suite.assertRuns('$SET', {}, { SET: 'two' });
  await suite.assertRuns('$UNSET', {}, { UNSET: '' });
  fs.chmodSync(join(suite.dir, 'data/mode.md'), 0o755);
  await suite.assertRuns('data/mode.md', {});
  fs.chmodSync(join(suite.dir, 'data/mode.md'), 0o644);
  writeFiles(outside, { 'shared.md': 'two\n' });
  await suite.assertRuns('shared.md', {});
});

test('a Python suite that does what cannot be seen depends on the whole tree', async (t) => {
  const server = createServer((socket) => socket.destroy());
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onEnd(t, () => server.close());
  const database = join(tempFolder(t), 'db');
  for (const [reason, code, more] of [
    ['starts a process', `import subprocess; subprocess.run(['true'])`],
    [
      'starts a process',
      `import multiprocessing as m; p = m.get_context('spawn').Process(); p.start(); p.join()`,
    ],
    ['connects to a service', `socket.create_connection(('127.0.0.1', ${server.address().port})).close()`],
    ['loads a native library', `import ctypes; ctypes.CDLL(None).getpid()`],
    [
      'loads a native library',
      `import mmap; own = shutil.copy(mmap.__file__, tempfile.mkdtemp())
sys.path.insert(0, os.path.dirname(own)); del sys.modules['mmap']; import mmap`,
    ],
    ['before it can be observed', 'pass', { PYTHONPATH: '.' }],
    ['opens a SQLite file', `sqlite3.connect('${database}').close()`],
  ]) {
    const files = { ...config('unittest'), 'test_it.py': unitTest(code), 'sitecustomize.py': '' };
    const suite = await recordedProject(t, files, { env: { ...env, ...more }, workers: 1 });
    await suite.assertRuns(reason, { 'README.md': 'Other prose.\n' });
  }
});

test("a virtualenv's packages are inputs, also for workers that load the suite for themselves", async (t) => {
  const packages = '.venv/lib/packages';
  const prepare = async (made) => {
    const site = `import sysconfig; print(sysconfig.get_path('purelib'), end='')`;
    assertExit(await made.run([PYTHON, '-m', 'venv', '--without-pip', '.venv']), 0);
    const { stdout } = await made.run([join(made.dir, '.venv/bin/python'), '-c', site]);
    fs.symlinkSync(stdout, join(made.dir, packages));
    made.write({ [`${packages}/installed.py`]: '' });
  };
  const loading = `import installed, os; os.getenv('GORGON_WORKER_ID')\n`;
  const files = {
    ...config('unittest'),
    ...fixtures(['late']),
    'test_first.py': loading + unitTest(`open('data/late.md').close()`),
    'test_second.py': unitTest('dict(os.environ)'),
  };
  const suite = await recordedProject(t, files, { prepare });
  await suite.assertCached(HARMLESS);
  await suite.assertInputs(['data/late.md', [`${packages}/installed.py`, 'installed.py']]);
  await suite.assertRuns('$ANY', {}, { ANY: '1' });
  await suite.assertRuns('installed packages', { [`${packages}/new-1.0.dist-info/METADATA`]: '' });
});

const PYTEST_SUITE = {
  ...config('pytest'),
  ...fixtures(['session']),
  'pytest.ini': '[pytest]\n',
  'helper.py': '',
  'tests/conftest.py': py`
    import pathlib, pytest, helper

    @pytest.fixture(scope='session')
    def shared(): return pathlib.Path('data/session.md').read_text()`,
  'tests/test_first.py': 'def test_first(shared): assert shared\n',
  'tests/unit/test_second.py': py`
    import copy, inspect, os, pickle, shutil

    def test_own_files(tmp_path, cache, shared):
        (tmp_path / 'made').write_text('a')
        cache.set('key', (tmp_path / 'made').resolve().read_text())

    def test_os_is_as_usual():
        class Holder: stat = os.stat
        assert Holder().stat('.') and inspect.isbuiltin(os.stat) and os.stat in os.supports_fd
        assert pickle.loads(pickle.dumps(os.stat)) is copy.deepcopy(os.stat) is os.stat
        assert shutil.rmtree.avoids_symlink_attacks`,
};

test('a pytest suite depends on its conftests, config and cached sources, but not on its search', async (t) => {
  // The native run leaves bytecode, so the recorded one opens no source.
  const prepare = async (made) => assertExit(await made.run([PYTHON, '-m', 'pytest']), 0);
  const suite = await recordedProject(t, PYTEST_SUITE, { env, prepare });
  await suite.assertCached({ ...HARMLESS, 'tests/README.md': 'New.\n' });
  await suite.assertInputs([
    'helper.py',
    'data/session.md',
    'pytest.ini',
    'tests/test_first.py',
    'tests/unit/conftest.py',
    'tests/unit/__init__.py',
  ]);
  await suite.assertRuns('$PYTEST_ADDOPTS', {}, { PYTEST_ADDOPTS: '-x' });
  await suite.assertRuns('the runtime', {}, { GORGON_PYTHON: currentPython() });
});

test('with the current Python and pytest, a cached pass turns red when its fixture changes', async (t) => {
  const suite = await recordedProject(t, PYTEST_SUITE, { env: { GORGON_PYTHON: currentPython() } });
  suite.write(HARMLESS);
  assert.equal((await suite.start()).report.totals.files.cached, 2);
  suite.write({ 'data/session.md': '' });
  assertExit(await suite.start(), 1);
});

test('a Django suite depends on its settings, migrations and templates', async (t) => {
  const engine = `{'BACKEND': 'django.template.backends.django.DjangoTemplates', 'APP_DIRS': True}`;
  const render = `from django.template.loader import render_to_string\nrender_to_string('page.md')`;
  const files = {
    ...site(`{'default': {'ENGINE': 'django.db.backends.sqlite3'}}`, `TEMPLATES = [${engine}]`),
    'library/templates/page.md': 'one\n',
    'library/test_books.py': testFile(['Books', 'TestCase', '', `assert ids() == [1]\n${render}`]),
  };
  const suite = await recordedProject(t, files, { env });
  await suite.assertCached(HARMLESS, { UNREAD: '1' });
  await suite.assertInputs([
    'manage.py',
    'settings.py',
    'library/templates/page.md',
    'library/apps.py',
    ['library/migrations/0002_more.py', 'library/migrations'],
  ]);
});
