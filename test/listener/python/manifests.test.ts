import assert from 'node:assert/strict';
import { relative } from 'node:path';
import { test } from 'node:test';
import { dependenciesFor } from '../../../src/listener/python/dependencies.ts';
import { packagesOf } from '../../../src/listener/python/layout.ts';
import { tempFolder, writeFiles } from '../../support/project.ts';

function folderOf(t, files) {
  const folder = tempFolder(t);
  writeFiles(folder, files);
  return folder;
}

test("a project's packages are found where its build backend looks", (t) => {
  const source = { 'lib/one/__init__.py': '', 'tests/__init__.py': '', 'noxfile.py': '', 'data/x.csv': '' };
  const packages = (files) => {
    const folder = folderOf(t, { ...source, ...files });
    return [...packagesOf(folder)].map(([name, path]) => `${name}=${relative(folder, path)}`).join(' ');
  };
  for (const toml of [
    '[tool.setuptools]\npackage-dir = { "" = "lib" }',
    '[tool.setuptools.packages.find]\nwhere = ["lib"]',
    '[tool.hatch.build.targets.wheel]\npackages = ["lib/one"]',
    '[tool.pdm.build]\npackage-dir = "lib"',
    '[[tool.poetry.packages]]\ninclude = "*"\nfrom = "lib"',
  ])
    assert.equal(packages({ 'pyproject.toml': toml }), 'one=lib/one', toml);
  assert.equal(
    packages({ 'setup.cfg': '[options]\npackage_dir =\n    =lib\nzip_safe = no\n' }),
    'one=lib/one',
  );
  assert.equal(packages({ 'setup.py': "setup(package_dir={'': 'lib'})" }), 'one=lib/one');
  assert.equal(
    packages({ 'pyproject.toml': 'project.name = "My-Tool"', 'my_tool.py': '' }),
    'my_tool=my_tool',
  );
  assert.equal(packages({ 'pyproject.toml': 'damaged = [', 'src/two/__init__.py': '' }), 'two=src/two');
  assert.equal(packages({ 'setup.py': '', 'src/__init__.py': '', 'src/app.py': '' }), '');
  assert.equal(packages({ 'src/one/__init__.py': '' }), '');
});

test('requirements are those nearest to the suite, for tests too, with all that they refer to', (t) => {
  const folder = folderOf(t, {
    'requirements.txt': 'mkdocs',
    'api/requirements/base.txt':
      'Django>=5 \\\n  --hash=sha256:0\ncolorama; os_name == "nt"\n-r base.txt\n-e .[test]',
    'api/requirements/production.txt': 'gunicorn',
    'api/requirements/test.txt':
      '--requirement=base.txt\n-c ../../pins.txt\n../libs/core\nx @ https://example.invalid/x.whl',
    'api/tests/requirements.txt': '-f wheels\nfaker # data\n-r ../../../outside.txt',
    'pins.txt': 'urllib3<2',
  });
  const { files, inputs, names, local } = dependenciesFor(folder, 'api');
  assert.deepEqual(files, ['requirements/test.txt', 'tests/requirements.txt']);
  assert.deepEqual(names, ['Django', 'faker']);
  assert.deepEqual(local, [
    { path: 'api', editable: true },
    { path: 'libs/core', editable: false },
  ]);
  for (const input of ['api/requirements/base.txt', 'pins.txt', 'api/tests/wheels'])
    assert.ok(inputs.includes(input), input);
});
