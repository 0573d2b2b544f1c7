import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder, until } from '../../support/project.ts';
import { assertAsNative } from '../as-native.ts';
import { currentPython, py, PYTHON } from '../pytest/python.ts';
import { privatePostgres } from './postgres.ts';
import { site, testFile } from './site.ts';

const ALL = `databases = '__all__'`;

/** Passes only in Django's order, with a database for each worker. The largest files go out first. */
const TESTS = {
  'library/test_a.py': testFile(
    [
      'First',
      'TransactionTestCase',
      ALL,
      `assert ids() == ids('history') == [1]\nBook.objects.create(id=2)\nassert ids('replica') == [1, 2]`,
    ],
    ['Seeded', 'TestCase', 'pass', 'assert ids() == [1]'],
  ),
  'library/test_b.py': testFile([
    'Second',
    'TransactionTestCase',
    `${ALL} #${'.'.repeat(500)}`,
    `assert ids() == ids('history') == []\nBook.objects.create(id=2)`,
  ]),
  'library/test_c.py': testFile([
    'Seeded',
    'TestCase',
    'pass',
    'Book.objects.create(id=2)\nassert ids() == [1, 2]',
  ]),
};

const sqlite = (folder) => `{
  'default': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': '${folder}/real.db', 'TEST': {'NAME': '${folder}/test.db'}},
  'replica': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': '${folder}/real.db', 'TEST': {'MIRROR': 'default'}},
  'history': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': '${folder}/history.db'},
}`;

test('on SQLite, each worker has its own databases in Django’s order, and no file is left', async (t) => {
  const [folder, python] = [tempFolder(t), currentPython()];
  await assertAsNative(t, {
    files: { ...site(sqlite(folder)), ...TESTS },
    native: [python, 'manage.py', 'test'],
    env: { GORGON_PYTHON: python },
    passes: true,
    check({ report, output }) {
      assert.deepEqual([report.totals.tests.passed, report.totals.files.flaky], [4, 0], output);
      assert.deepEqual(fs.readdirSync(folder), []);
    },
  });
});

test('a project’s runner fills the databases of workers that load for themselves, and --keepdb keeps one', async (t) => {
  const folder = tempFolder(t);
  const app = project(t, {
    ...site(
      sqlite(folder),
      `import tempfile\nMEDIA_ROOT = tempfile.mkdtemp()\nTEST_RUNNER = 'runner.Runner'`,
    ),
    'gorgon.json': { env: { GORGON_PYTHON: PYTHON } },
    'runner.py': py`
      from django.test.runner import DiscoverRunner

      class Runner(DiscoverRunner):
          def setup_databases(self, **keywords):
              from library.models import Book
              made = super().setup_databases(**keywords)
              Book.objects.create(id=5)
              return made`,
    'library/test_a.py': testFile(['A', 'TestCase', ALL, `assert (ids(), ids('history')) == ([1, 5], [1])`]),
    'library/test_b.py': testFile(['B', 'TestCase', 'pass', 'assert ids() == [1, 5]']),
  });
  const run = await app.start(['--workers', '2', '--', '--keepdb', '--parallel', '4']);

  assertExit(run, 0);
  assert.match(run.output, /loads the suite for itself, because loading it makes a temporary folder/);
  assert.deepEqual(fs.readdirSync(folder), ['test.db']);
});

test('on PostgreSQL, listeners share a server, and Ctrl-C leaves no database behind', async (t) => {
  const { host, sql } = await privatePostgres(t);
  const marks = tempFolder(t);
  const database = (name, more = '') =>
    `{'ENGINE': 'django.db.backends.postgresql', 'HOST': '${host}', 'USER': 'test', 'NAME': '${name}', ${more}}`;
  const long = 'history'.padEnd(60, '_');
  const databases = `{'default': ${database('shop')}, 'history': ${database(long)}, 'replica': ${database('shop', `'TEST': {'MIRROR': 'default'}`)}}`;
  for (const name of ['shop', long, 'test_shop']) await sql(`create database ${name}`);
  await sql('create table library_book (id int); insert into library_book values (7)', 'shop');
  const names = () => sql('select datname from pg_database order by 1');
  const before = await names();
  const app = project(t, {
    ...site(databases),
    ...TESTS,
    'gorgon.json': { env: { GORGON_PYTHON: PYTHON }, job: { install: false } },
  });
  const pool = cluster(t);
  await pool.listeners(['box-1', 'box-2'], { slots: 2 });

  const shared = await app.start(pool.flags);
  assertExit(shared, 0);
  assert.deepEqual([shared.report.totals.tests.passed, shared.report.totals.files.flaky], [4, 0]);
  assert.deepEqual(await names(), before, shared.output);

  async function assertInterrupted(mark, files) {
    app.write(files);
    const run = app.begin(['--workers', '1', 'library/test_d.py']);
    await until(
      () => fs.existsSync(join(marks, mark)),
      () => run.output,
    );
    run.child.kill('SIGINT');
    assertExit(await run.finished, 130);
    assert.deepEqual(await names(), before);
  }
  const waits = `open('${marks}/test', 'w')\nconnection.cursor().execute('select pg_sleep(600)')`;
  await assertInterrupted('test', { 'library/test_d.py': testFile(['Waits', 'TestCase', 'pass', waits]) });
  await assertInterrupted('migration', {
    'library/migrations/0002_waits.py': py`
      import time
      from django.db import migrations

      class Migration(migrations.Migration):
          dependencies = [('library', '0001_books')]
          operations = [migrations.RunPython(lambda *_: open('${marks}/migration', 'w') and time.sleep(600))]`,
  });
  assert.deepEqual(await sql('select id from library_book', 'shop'), ['7']);
});
