import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { currentBin } from '../../../scripts/conda.js';
import { py } from '../../runners/pytest/python.ts';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project, tempFolder, writeFiles } from '../../support/project.ts';
import { packageIndex, wheel } from './package-index.ts';

/** The name of its one test has the versions that it imported. */
const versionsOf = (...modules) => py`
  import pytest
  @pytest.mark.parametrize("seen", [" ".join(__import__(name).VERSION for name in ${JSON.stringify(modules)})])
  def test_versions(seen): pass`;
const seen = (run) => /\[(.*)\]/.exec(run.report.files[0].tests[0].name)[1];

test("a listener installs a Python project's packages", async (t) => {
  const index = await packageIndex(t, ['tiny 1.0', 'tiny 2.0', 'helper 1.0', 'extra 1.0']);
  const site = tempFolder(t, 'site');
  writeFiles(site, { 'tiny.py': 'VERSION = "stale"', 'inhouse.py': 'VERSION = "own"' });
  const pool = cluster(t);
  const box = await pool.listener('box', { slots: 2, env: { ...index.env, PYTHONPATH: site } });
  /** Runs a job, and adds the installs that it made. */
  const job = async (p, exitCode = 0) => {
    const before = box.log().length;
    const run = await p.start(pool.flags, { env: index.env });
    assertExit(run, exitCode);
    const steps = box
      .log()
      .slice(before)
      .filter(({ msg }) => msg === 'installing');
    return { ...run, installs: steps.map(({ detail }) => detail) };
  };
  const tool = (name) => join(currentBin('uv-poetry'), name);
  const uvProject = {
    'pyproject.toml': py`
      [project]
      name = "shop"
      version = "3"
      requires-python = ">=3.9"
      dependencies = ["tiny<2", "core"]
      optional-dependencies = { test = ["extra"] }
      [dependency-groups]
      test = ["helper"]
      [build-system]
      requires = ["uv_build"]
      build-backend = "uv_build"
      [tool.uv.sources]
      core = { path = "core" }`,
    'core/pyproject.toml': py`
      project = { name = "core", version = "1" }
      build-system = { requires = ["uv_build"], build-backend = "uv_build" }`,
    'core/src/core/__init__.py': 'VERSION = "a"',
    'src/shop/__init__.py': 'from importlib.metadata import version\nVERSION = version("shop")',
    'test_a.py': versionsOf('tiny', 'helper', 'extra', 'shop', 'core'),
  };

  await t.test(
    'from requirements files that list no pytest, again only when one of them changes',
    async (t) => {
      const p = project(t, {
        'requirements.txt': '-r deps/base.txt # the rest\n',
        'deps/base.txt': '-c pins.txt\ntiny\n',
        'deps/pins.txt': 'tiny==1.0\n',
        'requirements-dev.txt': '--find-links wheels\nvendored\n',
        ...Object.fromEntries(
          [wheel(t, 'vendored', '1.0')].map(([file, bytes]) => [`wheels/${file}`, bytes]),
        ),
        'test_a.py': versionsOf('tiny', 'vendored', 'inhouse'),
      });
      const first = await job(p);
      assert.deepEqual(
        [seen(first), first.installs, first.report.notes],
        ['1.0 1.0 own', ['pip install'], []],
      );
      assert.deepEqual((await job(p)).installs, []);
      p.write({ 'deps/pins.txt': 'tiny==2.0\n' });
      assert.equal(seen(await job(p)), '2.0 1.0 own');
      for (const file of ['requirements.txt', 'requirements-dev.txt']) fs.rmSync(join(p.dir, file));
      assert.match((await job(p, 1)).output, /No module named 'vendored'/);
    },
  );

  await t.test(
    'or keeps to its own Python if that fails, says so, and does not try with each job',
    async (t) => {
      const p = project(t, {
        'requirements.txt': 'pytest\ninhouse==4\n',
        'test_a.py': versionsOf('inhouse'),
      });
      const [first, second] = [await job(p), await job(p)];
      assert.deepEqual([seen(second), first.installs, second.installs], ['own', ['pip install'], []]);
      assert.match(
        second.stdout,
        /Setup +Python's packages on box: not what the project asks for\n +Could not install requirements\.txt: pip install failed \(No matching distribution found for inhouse==4\)/,
      );
    },
  );

  await t.test('and tries again after a failure that left a package out', async (t) => {
    const p = project(t, { 'requirements.txt': 'late\n', 'test_a.py': versionsOf('late') });
    assert.match((await job(p, 1)).report.notes[0].advice, /which lacks late\./);
    index.publish('late', '1.0');
    const second = await job(p);
    assert.deepEqual([seen(second), second.report.notes], ['1.0', []]);
  });

  await t.test('but leaves .venv to an after_sync that makes one', async (t) => {
    const p = project(t, {
      'gorgon.json': { job: { callbacks: { after_sync: 'setup.sh' } } },
      'requirements.txt': 'tiny==1.0\n',
      'setup.sh': py`
        #!/bin/sh -e
        python3 -c 'import importlib.metadata as installed; installed.version("tiny")'
        [ -d .venv ] || python3 -m venv --without-pip --system-site-packages .venv`,
      'test_a.py': 'import os, sys\ndef test_where(): assert sys.prefix == os.path.abspath(".venv")',
    });
    fs.chmodSync(join(p.dir, 'setup.sh'), 0o755);
    await job(p);
  });

  await t.test('from uv.lock once it has uv, with the groups and extras for tests', async (t) => {
    const p = project(t, uvProject);
    assertExit(await p.run([tool('uv'), 'lock'], { env: index.env }), 0);
    assert.match((await job(p, 1)).stdout, /Could not install uv\.lock: uv is not installed\./);

    fs.mkdirSync(join(index.env.HOME, '.local/bin'), { recursive: true });
    for (const name of ['uv', 'poetry']) fs.symlinkSync(tool(name), join(index.env.HOME, '.local/bin', name));
    const first = await job(p);
    assert.deepEqual([seen(first), first.installs, first.report.notes], ['1.0 1.0 1.0 3 a', ['uv sync'], []]);
    assert.deepEqual((await job(p)).installs, []);
    p.write({ 'core/src/core/__init__.py': 'VERSION = "b"' });
    assert.equal(seen(await job(p)), '1.0 1.0 1.0 3 b');
  });

  await t.test('from poetry.lock, in the versions that it names', async (t) => {
    const p = project(t, {
      'pyproject.toml': py`
        [tool.poetry]
        name = "shop"
        version = "3"
        dependencies = { python = "^3.9", tiny = "*" }
        [tool.poetry.group.test]
        optional = true
        dependencies = { helper = "*" }
        [[tool.poetry.source]]
        name = "here"
        url = "${index.url}"`,
      'test_a.py': versionsOf('tiny', 'helper'),
    });
    assertExit(await p.run([tool('poetry'), 'lock'], { env: index.env }), 0);
    index.publish('tiny', '3.0');
    const run = await job(p);
    assert.deepEqual([seen(run), run.installs, run.report.warnings], ['2.0 1.0', ['poetry install'], []]);
  });
});
