import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'node:test';
import { SYSTEM_PYTHON } from '../../../scripts/system-packages.js';
import { py } from '../../runners/pytest/python.ts';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder, writeFiles } from '../../support/project.ts';

const [STALE, SYNCED] = ['COPY = "stale"\n', 'COPY = "synced"\n'];

/** A test that imports these modules, in its own process and in a child that starts elsewhere. */
const imports = (modules, more = '') => py`
  import subprocess, sys, unittest
  CHECK = """
  from importlib import import_module
  for name in ${JSON.stringify(modules)}:
      assert import_module(name).COPY == "synced", import_module(name).__file__
  ${more}
  """
  class Imports(unittest.TestCase):
      def test_here(self): exec(CHECK)
      def test_child(self): subprocess.run([sys.executable, "-c", CHECK], cwd="/", check=True)`;

test('Python imports the synced package, never an installed copy', async (t) => {
  const home = tempFolder(t, 'home');
  const env = { HOME: home, PATH: '/usr/bin:/bin', VIRTUAL_ENV: undefined };
  const site = execFileSync(SYSTEM_PYTHON, ['-c', 'import site; print(site.getusersitepackages(), end="")'], {
    env,
  }).toString();
  writeFiles(home, {
    'site/rpcalc/__init__.py': 'def add(a, b): return a + b',
    'site/sitecustomize.py': 'import os; os.environ["CUSTOMIZED"] = "yes"',
    'checkout/pyproject.toml': '',
    'checkout/src/edited/__init__.py': STALE,
    'checkout/src/shared/kept.py': STALE,
    'checkout/src/shared/deleted.py': STALE,
  });
  writeFiles(site, {
    'editable.pth': join(home, 'checkout/src'),
    ...Object.fromEntries(
      ['flat', 'mapped', 'poem', 'plugin', 'acme/tax', 'was_regular'].map((name) => [
        `${name}/__init__.py`,
        STALE,
      ]),
    ),
    'single.py': STALE,
    'beside.py': STALE,
    'was_regular/part.py': STALE,
    'acme/deleted.py': STALE,
    'acme/sibling.py': '',
    'acme_tax-1.dist-info/RECORD': 'acme/tax/__init__.py,,\nacme/deleted.py,,\n',
    'acme_tax-1.dist-info/METADATA': 'Name: acme-tax\nVersion: 1\n',
  });
  const pool = cluster(t);
  const listenerEnv = { ...env, PYTHONPATH: join(home, 'site') };
  await pool.listener('box', { slots: 2, env: listenerEnv });

  await t.test('and a local run imports what its own command would', async (t) => {
    const p = project(t, {
      'pyproject.toml': '[project]\nname = "rpcalc"\n[tool.pytest.ini_options]\ntestpaths = ["tests"]\n',
      'src/rpcalc/__init__.py': 'def add(a, b): return a - b',
      'tests/test_add.py': 'import rpcalc\ndef test_add(): assert rpcalc.add(1, 2) == 3',
    });
    const run = await p.start(pool.flags, { env });
    assertExit(run, 1);
    assert.match(run.output, /assert -1 == 3/);
    assertExit(await p.start(['--local'], { env: listenerEnv }), 0);
  });

  await t.test('in each layout, under pytest, unittest and Django', async (t) => {
    const p = project(t, {
      'gorgon.json': {
        suites: [
          { name: 'src', cwd: 'a', runner: 'pytest', args: ['-p', 'plugin'] },
          { name: 'package_dir', cwd: 'b', runner: 'unittest', args: ['discover', '-p', 'check*.py'] },
          { name: 'poetry', cwd: 'c', runner: 'pytest' },
          { name: 'flat', cwd: 'd', runner: 'django' },
        ],
      },
      'a/pyproject.toml': '[project]\nname = "acme-tax"\n',
      ...Object.fromEntries(
        [
          'edited/__init__',
          'plugin/__init__',
          'single',
          'acme/tax/__init__',
          'shared/kept',
          'was_regular/part',
          'calendar',
        ].map((name) => [`a/src/${name}.py`, SYNCED]),
      ),
      'a/test_a.py': imports(
        ['edited', 'plugin', 'single', 'acme.tax', 'shared.kept', 'was_regular.part'],
        'import acme.sibling, calendar, os; assert calendar.isleap(2024) and os.environ["CUSTOMIZED"]',
      ),
      'a/test_deleted.py': py`
        import pytest
        @pytest.mark.parametrize("name", ["acme.deleted", "shared.deleted"])
        def test_deleted(name):
            with pytest.raises(ModuleNotFoundError): __import__(name)`,
      'b/setup.py': 'setup(name="b", package_dir={"mapped": "lib", "acme.tax": "tax"})',
      'b/lib/__init__.py': SYNCED,
      'b/tax/__init__.py': SYNCED,
      'b/check_b.py': imports(['mapped', 'acme.tax']),
      'c/pyproject.toml': '[tool.poetry]\npackages = [{ include = "poem", from = "code" }]\n',
      'c/code/poem/__init__.py': SYNCED,
      'c/test_c.py': imports(['poem', 'beside']),
      'libs/beside/pyproject.toml': '',
      'libs/beside/src/beside.py': SYNCED,
      'd/setup.cfg': '[metadata]\nname = site\n',
      'd/manage.py': py`
        import os, sys
        from django.core.management import execute_from_command_line
        os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
        execute_from_command_line(sys.argv)`,
      'd/settings.py': 'SECRET_KEY = "x"',
      'd/flat/__init__.py': SYNCED,
      'd/test_d.py': imports(['flat']),
    });
    // No manifest names libs/beside. The developer has installed it as editable.
    const local = tempFolder(t, 'local');
    writeFiles(local, {
      'site-packages/beside-1.dist-info/METADATA': 'Name: beside\nVersion: 1\n',
      'site-packages/beside-1.dist-info/direct_url.json': {
        url: `file://${p.dir}/libs/beside`,
        dir_info: { editable: true },
      },
    });
    const run = await p.start(pool.flags, { env: { ...env, PYTHONPATH: join(local, 'site-packages') } });
    assertExit(run, 0);
    assert.equal(run.report.totals.tests.passed, 10);
  });
});
