import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { loadListener } from '../../../src/config/listener.ts';
import { fetchCommand, fetchPackage } from '../../../src/listener/upgrade/fetch-package.ts';
import { wantedVersion } from '../../../src/protocol/gem.ts';
import { assertExit, frameworkModules, project, tempFolder, userEnv } from '../../support/project.ts';

function commandFor(t, config) {
  const { dir } = project(t, { 'gorgon_listener.json': { connection: 'amqp://mq', ...config } });
  const { gem } = loadListener({ cwd: dir, env: { HOME: '/home/ci' } });
  return fetchCommand(gem, '1.2.0');
}

test('the version goes after a name, or in place of {version}', (t) => {
  assert.deepEqual(commandFor(t, { package: '@acme/gorgon' }), ['npm', 'add', '@acme/gorgon@1.2.0']);
  assert.deepEqual(commandFor(t, { package: '~/gorgon-{version}.tgz', bin_gem_path: '~/bin/pnpm' }), [
    '/home/ci/bin/pnpm',
    'add',
    '/home/ci/gorgon-1.2.0.tgz',
  ]);
});

test("the public name gorgon, Ruby's gem and a package that can take no version are refused", (t) => {
  for (const name of ['gorgon', 'gorgon@{version}', 'ours@npm:gorgon@{version}'])
    assert.throws(() => commandFor(t, { package: name }), /another project/);
  assert.throws(() => commandFor(t, { bin_gem_path: '/usr/bin/gem3.1', package: '@a/b' }), /Ruby's gem/);
  assert.throws(() => commandFor(t, {}), /has no "package"/);
  for (const source of ['/srv/gorgon.tgz', '--prefix={version}'])
    assert.throws(() => commandFor(t, { package: source }), /is neither/);
});

test('a version is never an option, a path or a URL', () => {
  const isVersion = (text) => wantedVersion.safeParse(text).success;
  assert.deepEqual(['1.2.0', '2.0.0-rc.1+b5', 'latest'].map(isVersion), [true, true, true]);
  assert.deepEqual(
    ['', '-g', '../x', 'a..b', 'npm:x', 'file:x', '1 2', '$(id)', '1\n'].filter(isVersion),
    [],
  );
});

test('pnpm and both Yarns install into the given folder, and leave a project above it alone', async (t) => {
  const source = project(t, { 'package.json': { name: '@acme/gorgon', version: '1.2.0' } });
  assertExit(await source.run(['npm', 'pack'], { env: { npm_config_cache: tempFolder(t) } }), 0);
  const managers = ['pnpm/bin/pnpm.cjs', 'yarn/bin/yarn.js', '@yarnpkg/cli-dist/bin/yarn.js'];

  await Promise.all(
    managers.map(async (path) => {
      const above = project(t, {
        'package.json': { private: true },
        'pnpm-workspace.yaml': '',
        'yarn.lock': '',
      });
      const cwd = join(above.dir, 'draft');
      fs.mkdirSync(cwd);
      const manager = join(frameworkModules('package-managers'), path);
      const command = fetchCommand(
        { manager, source: join(source.dir, 'acme-gorgon-{version}.tgz') },
        '1.2.0',
      );
      const env = userEnv(t, { HOME: tempFolder(t), npm_config_offline: 'true', YARN_ENABLE_TELEMETRY: '0' });

      const { root } = await fetchPackage([process.execPath, ...command], { cwd, env, signal: t.signal });

      assert.equal(JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8')).version, '1.2.0');
      assert.deepEqual(fs.readdirSync(above.dir), [
        'draft',
        'package.json',
        'pnpm-workspace.yaml',
        'yarn.lock',
      ]);
    }),
  );
});
