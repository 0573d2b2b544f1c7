import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, tempFolder } from '../../support/project.ts';
import { assertAsNative } from '../as-native.ts';
import { currentPython, py } from './python.ts';

const python = currentPython();

/** A library with two databases in `folder`, where every machine of the test finds them. */
const library = (folder) => ({
  'pytest.ini': '[pytest]\nDJANGO_SETTINGS_MODULE = settings\naddopts = -p no:randomly\n',
  'settings.py': py`
    SECRET_KEY = 'test'
    INSTALLED_APPS = ['library']
    DATABASES = {
        name: {'ENGINE': 'django.db.backends.sqlite3', 'NAME': f'${folder}/{name}.db'}
        for name in ('default', 'history')
    }`,
  'library/__init__.py': '',
  'library/models.py': py`
    from django.db import models

    class Book(models.Model):
        id = models.AutoField(primary_key=True)`,
  'library/migrations/__init__.py': '',
  'library/migrations/0001_books.py': py`
    from django.db import migrations, models

    class Migration(migrations.Migration):
        operations = [
            migrations.CreateModel('Book', [('id', models.AutoField(primary_key=True))]),
            migrations.RunSQL('insert into library_book values (1)'),
        ]`,
});

const bookTest = (options, body) => py`
  import pytest
  from library.models import Book

  @pytest.mark.django_db(${options})
  def test_books():
      ${body}`;

const run = { native: [python, '-m', 'pytest'], env: { GORGON_PYTHON: python }, passes: true };

test('a database that only a later file uses gets a test copy, and the real one keeps its rows', async (t) => {
  const folder = tempFolder(t);
  const count = `import sqlite3; print(*sqlite3.connect('${join(folder, 'history.db')}').execute('select id from library_book'))`;
  await assertAsNative(t, {
    ...run,
    files: {
      ...library(folder),
      'test_a.py': bookTest(
        '',
        `assert Book.objects.create().pk  # ${'The largest files go first. '.repeat(9)}`,
      ),
      'test_b.py': bookTest(
        '',
        `assert Book.objects.create().pk  # ${'The largest files go first. '.repeat(9)}`,
      ),
      'test_c.py': bookTest(
        `databases='__all__', transaction=True`,
        `Book.objects.using('history').all().delete()`,
      ),
    },
    async prepare(app) {
      assertExit(
        await app.run([python, '-m', 'django', 'migrate', '--database=history', '--settings=settings']),
        0,
      );
    },
    check: async (_run, app) => assert.equal((await app.run([python, '-c', count])).output, '(1,)\n'),
  });
});

test('tests that flush the database come last in each worker', async (t) => {
  const flushes = bookTest('transaction=True', `pass  # ${'The largest files go first. '.repeat(9)}`);
  const readsSeed = bookTest('', 'assert Book.objects.count() == 1');
  await assertAsNative(t, {
    ...run,
    files: {
      ...library(tempFolder(t)),
      'test_a.py': flushes,
      'test_b.py': readsSeed,
      'test_c.py': `${flushes}\n${readsSeed.replace('test_books', 'test_seed')}`,
      'test_d.py': readsSeed,
      'test_e.py': flushes,
    },
    check: ({ report }) => assert.equal(report.totals.tests.passed, 6),
  });
});
