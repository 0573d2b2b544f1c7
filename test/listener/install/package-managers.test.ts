import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { installedProject } from '../../support/install.ts';
import { writeFiles } from '../../support/project.ts';

const workspaces = ['packages/*'];
const MANAGERS = {
  npm: { lock: ['npm', 'install'], label: 'npm ci', root: { workspaces }, sibling: '*' },
  pnpm: {
    lock: ['pnpm', 'install'],
    label: 'pnpm install',
    files: { 'pnpm-workspace.yaml': "packages:\n  - 'packages/*'\n" },
    sibling: 'workspace:*',
  },
  'Yarn 1': { lock: ['yarn', 'install'], label: 'yarn install', root: { workspaces }, sibling: '*' },
  "Yarn 4 with Plug'n'Play": {
    yarn: 'berry',
    lock: ['yarn', 'install'],
    label: 'yarn install',
    root: { workspaces },
    sibling: 'workspace:*',
    node: ['yarn', 'node'],
  },
};

for (const [name, { lock, label, root, files, sibling, yarn, node = ['node'] }] of Object.entries(MANAGERS)) {
  test(`${name} installs workspaces with their dev dependencies, and again only for a change to them`, async (t) => {
    const p = installedProject(
      t,
      {
        ...files,
        'package.json': { name: 'top', private: true, ...root },
        'packages/app/package.json': {
          name: 'app',
          version: '1.0.0',
          dependencies: { lib: sibling },
          devDependencies: { tool: 'file:../../vendor/tool' },
        },
        'packages/lib/package.json': { name: 'lib', version: '1.0.0' },
        'packages/lib/index.js': "module.exports = 'lib 1';",
        'vendor/tool/package.json': { name: 'tool', version: '1.0.0' },
        'vendor/tool/index.js': "module.exports = 'tool 1';",
      },
      { yarn },
    );
    const job = () => p.job({ suiteFolders: ['packages/app'] });
    const loaded = () =>
      p.run(join(p.workspace, 'packages/app'), [...node, '-p', "require('lib') + ', ' + require('tool')"]);
    await p.run(p.root, lock);
    assert.deepEqual(await job(), [label]);

    p.write({ 'packages/lib/index.js': "module.exports = 'lib 2';" });
    assert.deepEqual(await job(), []);
    assert.equal(await loaded(), 'lib 2, tool 1');

    p.write({ 'vendor/tool/index.js': "module.exports = 'tool 2';" });
    // Only this one records a local folder's content in its lockfile.
    if (yarn === 'berry') await p.run(p.root, lock);
    assert.deepEqual(await job(), [label]);
    assert.equal(await loaded(), 'lib 2, tool 2');
  });
}

const TOOL = {
  'tool/package.json': { name: 'tool', version: '1.0.0' },
  'tool/index.js': "module.exports = 'tool';",
};

test('a manifest without a lockfile is installed once, and a suite with its own lockfile by itself', async (t) => {
  const p = installedProject(t, {
    ...TOOL,
    'package.json': { devDependencies: { tool: 'file:tool' } },
    'web/package.json': { devDependencies: { other: 'file:../tool' } },
  });
  await p.run(join(p.root, 'web'), ['pnpm', 'install']);
  assert.deepEqual(await p.job({ suiteFolders: ['web'] }), ['npm install', 'pnpm install in web']);
  assert.deepEqual(await p.job({ suiteFolders: ['.'] }), []);
  assert.deepEqual(await p.job({ suiteFolders: ['web'] }), []);
  assert.equal(
    await p.run(join(p.workspace, 'web'), ['node', '-p', "require('tool') + require('other')"]),
    'tooltool',
  );
});

test("a lockfile that does not match its manifest fails with the manager's words", async (t) => {
  const p = installedProject(t, {
    ...TOOL,
    'package.json': { dependencies: { tool: 'file:tool' } },
    'package-lock.json': { lockfileVersion: 3, packages: { '': {} } },
  });
  await assert.rejects(p.job(), {
    name: 'GorgonError',
    message: /^npm ci failed: it exited with code 1\.[^]*Missing: tool/,
  });
});

test('Yarn 1 is not let loose on the lockfile of a later Yarn', async (t) => {
  const p = installedProject(t, {
    ...TOOL,
    'package.json': { dependencies: { tool: 'file:tool' } },
    'yarn.lock': '__metadata:\n  version: 8\n',
  });
  await assert.rejects(p.job(), {
    message: /needs Yarn 2 or later, but the listener has yarn 1\./,
    hint: /corepack/,
  });
});

test('pnpm installs again when an injected workspace package changes', async (t) => {
  const p = installedProject(t, {
    'package.json': { dependencies: { lib: 'workspace:*' }, dependenciesMeta: { lib: { injected: true } } },
    'pnpm-workspace.yaml': 'packages: [lib]\ndedupeInjectedDeps: false',
    'lib/package.json': { name: 'lib', version: '1.0.0' },
    'lib/index.js': 'module.exports = 1;',
  });
  await p.run(p.root, ['pnpm', 'install']);
  await p.job();
  writeFiles(p.root, { 'lib/index.js': 'module.exports = 22;' });
  await p.job();
  assert.equal(await p.run(p.workspace, ['node', '-p', 'require("lib")']), '22');
});
