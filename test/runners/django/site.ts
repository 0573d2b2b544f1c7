import { py } from '../pytest/python.ts';

export const MANAGE = py`
  import os, sys

  if __name__ == '__main__':
      os.environ.setdefault('DJANGO_SETTINGS_MODULE', 'settings')
      from django.core.management import execute_from_command_line
      execute_from_command_line(sys.argv)`;

/** A project whose migration stores one book. `databases` is Python for the setting. */
export const site = (databases, settings = '') => ({
  'manage.py': MANAGE,
  'settings.py': `SECRET_KEY = 'test'\nINSTALLED_APPS = ['library']\nDATABASES = ${databases}\n${settings}`,
  'library/__init__.py': '',
  'library/models.py': py`
    from django.db import models

    class Book(models.Model):
        id = models.IntegerField(primary_key=True)`,
  'library/migrations/__init__.py': '',
  'library/migrations/0001_books.py': py`
    from django.db import migrations, models

    class Migration(migrations.Migration):
        operations = [
            migrations.CreateModel('Book', [('id', models.IntegerField(primary_key=True))]),
            migrations.RunSQL('insert into library_book values (1)'),
        ]`,
});

/** A file of tests. Each class is its name, its base, its attributes, and the body of its one test. */
export const testFile = (...classes) =>
  [
    'import os, signal, time\nfrom django.db import connection, connections\nfrom django.test import *',
    `from library.models import Book\ndef ids(alias='default'): return sorted(b.id for b in Book.objects.using(alias))`,
    ...classes.map(
      ([name, base, attributes, body]) =>
        `class ${name}(${base}):\n    ${attributes}\n    def test_it(self):\n${body.replaceAll(/^/gm, '        ')}`,
    ),
  ].join('\n');
