import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RUNNERS } from '../../../src/runners/registry.ts';
import { project } from '../../support/project.ts';

const runners = RUNNERS.filter(({ language }) => language === 'python');
const CASE = 'import unittest\nclass A(unittest.TestCase):\n    def test_a(self): pass\n';
const PLAIN = 'def test_a():\n    assert True\n';
const DJANGO = { 'manage.py': 'import django', 'shop/__init__.py': '' };
const DJANGO_CASE = 'from django.test import TestCase\nclass A(TestCase):\n    def test_a(self): pass\n';
const JS = { 'package.json': {} };

test('at most one Python runner is detected, and none for a stray file', (t) => {
  const folders = [
    ['pytest', { 'pytest.ini': '', 'test_a.py': CASE }],
    ['pytest', { ...DJANGO, 'requirements.txt': 'pytest-django', 'shop/tests.py': DJANGO_CASE }],
    ['pytest', { 'tests/unit/test_a.py': PLAIN }],
    ['pytest', { 'tests/test_a.py': CASE, 'tests/test_b.py': `from unittest import mock\n${PLAIN}` }],
    ['pytest', { 'test_a.py': CASE + PLAIN }],
    ['pytest', { 'test_a.py': 'class TestA:\n    def test_a(self): pass\n' }],
    ['pytest', { 'manage.py': 'import flask', 'tests/test_a.py': PLAIN }],
    ['django', { ...DJANGO, ...JS, 'shop/tests.py': DJANGO_CASE }],
    ['django', { ...DJANGO, 'shop/tests/test_a.py': CASE }],
    ['unittest', { 'tests/testb.py': CASE }],
    ['unittest', { 'src/shop/__init__.py': '', 'src/shop/tests/test_a.py': CASE }],
    ['unittest', { 'test_a.py': `${CASE}def test_suite(): pass\ndef test_data(): return 1\n` }],
    ['unittest', { ...JS, 'tests/test_a.py': CASE }],
    [undefined, { ...DJANGO, 'shop/tests.py': 'from django.test import TestCase\n' }],
    [
      undefined,
      { ...JS, 'scripts/test_a.py': CASE, 'test/fixtures/test_a.py': CASE, 'test/app/test_a.py': PLAIN },
    ],
    [undefined, { Gemfile: '', 'test/test_server.py': 'def test_server():\n    serve()\n' }],
    [undefined, { ...JS, 'requirements.txt': 'mkdocs', 'backend/tests/test_a.py': CASE }],
  ];
  for (const [expected, files] of folders) {
    const { dir } = project(t, files);
    const found = runners.filter(({ detect }) => detect(dir, {})).map(({ name }) => name);
    assert.deepEqual(found, expected ? [expected] : [], Object.keys(files).join(' '));
  }
});

test('a script’s call belongs to one Python runner', () => {
  const calls = {
    'python3.12 -m unittest discover -s tests': ['unittest discover -s tests'],
    'uv run python -m unittest': ['unittest'],
    'poetry run pytest -x': ['pytest -x'],
    'python manage.py test shop': ['django shop'],
    './manage.py test --keepdb': ['django --keepdb'],
    'python manage.py migrate': [],
    'python backend/manage.py test': [],
    'python -W error -m unittest': [],
  };
  for (const [line, expected] of Object.entries(calls)) {
    const found = runners.flatMap(({ name, fromScript }) => {
      const call = fromScript(line.split(' '));
      return call ? [name, ...call.args].join(' ') : [];
    });
    assert.deepEqual(found, expected, line);
  }
});
