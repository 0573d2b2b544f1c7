import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ProjectFiles } from '../../../src/listener/install/project-files.ts';
import { describeStep } from '../../../src/listener/install/run-step.ts';
import { stepsFor } from '../../../src/listener/install/steps.ts';
import { tempFolder, writeFiles } from '../../support/project.ts';

const needy = { dependencies: { a: '1' } };

function planned(t, contents, suiteFolders = ['.']) {
  const folder = tempFolder(t);
  writeFiles(folder, contents);
  return stepsFor(new ProjectFiles(folder, new Set()), undefined, suiteFolders).map(describeStep);
}

test('a project without dependencies has nothing to install', (t) => {
  assert.deepEqual(planned(t, { 'a.test.js': '' }), []);
  assert.deepEqual(planned(t, { 'package.json': '\uFEFF{ "type": "module" }', 'package-lock.json': {} }), []);
});

test('packageManager decides between lockfiles', (t) => {
  const lockfiles = { 'yarn.lock': '', 'package-lock.json': {} };
  assert.deepEqual(planned(t, { ...lockfiles, 'package.json': needy }), ['yarn install']);
  assert.deepEqual(planned(t, { ...lockfiles, 'package.json': { ...needy, packageManager: 'npm@10.0.0' } }), [
    'npm ci',
  ]);
});

test('a suite outside the workspaces gets an install of its own', (t) => {
  const packages = { 'p/a/package.json': needy, 'p/b/package.json': needy, 'q/package.json': needy };
  const suites = ['p/a/test', 'p/b', 'q'];
  const workspaces = { packages: ['./p/*', '!p/b', 'q/'] };
  assert.deepEqual(planned(t, { ...packages, 'package.json': { workspaces } }, suites), [
    'npm install',
    'npm install in p/b',
  ]);
  for (const yaml of [
    '# members\npackages:\n  - \'p/*\' # most\n\n  # not this\n  - "!p/b"\n  - q\nonlyBuiltDependencies:\n  - p/b\n',
    'packages:\r\n- p/a\r\n\r\n- q\r\n',
    "catalog:\n  a: 1\npackages: ['p/{a,c}',\n  q]\n",
    'packages:\n  [p/a, q]\n',
  ]) {
    const contents = { ...packages, 'package.json': {}, 'pnpm-workspace.yaml': yaml };
    assert.deepEqual(planned(t, contents, suites), ['pnpm install', 'npm install in p/b'], yaml);
  }
});

test('a broken manifest, or a lockfile of an unknown manager, is named', (t) => {
  assert.throws(() => planned(t, { 'web/package.json': '{' }, ['web']), {
    message: /^web\/package\.json cannot be read/,
  });
  assert.throws(() => planned(t, { 'package.json': needy, 'bun.lock': '' }), { hint: /job\.install/ });
});

test('exactly the files that decide an install count as its inputs', (t) => {
  const folder = tempFolder(t);
  writeFiles(folder, {
    'package.json': {
      workspaces: ['p/*'],
      dependencies: { a: 'file:a.tgz', b: './b', c: 'link:c', self: 'file:.' },
      pnpm: { patchedDependencies: { d: 'fixes/d.patch' } },
    },
    'b/package.json': { dependencies: { e: 'file:../e' } },
  });
  const digest = () => {
    const files = new ProjectFiles(folder, new Set());
    return files.digest(stepsFor(files, undefined, ['.'])[0].inputs);
  };
  const matters = (path) => {
    const before = digest();
    writeFiles(folder, { [path]: {} });
    return digest() !== before;
  };
  const inputs = [
    'package-lock.json',
    '.npmrc',
    'p/new/package.json',
    'patches/x.patch',
    'fixes/d.patch',
    'a.tgz',
    'b/lib/index.js',
    'c/package.json',
    'e/index.js',
  ];
  const others = ['src/a.js', 'p/new/index.js', 'test/fixture/package.json', 'c/index.js'];
  assert.deepEqual([...inputs, ...others].filter(matters), inputs);
});
