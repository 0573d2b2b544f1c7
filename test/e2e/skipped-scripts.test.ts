import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { packageManagerEnv } from '../support/install.ts';
import { npm12Path } from '../support/npm-12.ts';
import { assertExit, project, writeFiles } from '../support/project.ts';

const BUILDS = { postinstall: 'touch built' };

/** A project with a tarball for each of these packages. Its one test passes when `native` has been built. */
async function shop(t, packages = { '@acme/native': BUILDS }) {
  const p = project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'] },
    'a.sh': 'test -e node_modules/@acme/native/built',
  });
  const devDependencies = {};
  for (const [name, scripts] of Object.entries(packages)) {
    const source = project(t, { 'package/package.json': { name, version: '1.0.0', scripts } });
    const tarball = `${name.replace('@acme/', '')}.tgz`;
    assertExit(await source.run(['tar', 'czf', `${p.dir}/${tarball}`, 'package']), 0);
    devDependencies[name] = `file:${tarball}`;
  }
  const manifest = (more) => p.write({ 'package.json': { devDependencies, ...more } });
  manifest();
  return { ...p, manifest };
}

/** Starts a listener. The function runs a job there, and returns its warnings about scripts. */
async function jobsOn(t, env) {
  const pool = cluster(t);
  await pool.listener('box', { env });
  return async (p, exitCode) => {
    const run = await p.start(pool.flags);
    assertExit(run, exitCode);
    return run.report.warnings.filter((text) => text.includes('scripts')).join('\n');
  };
}

describe("a listener's install that skipped scripts says so", { concurrency: 2 }, () => {
  test('npm 12, also on a warm job and with a quiet npm, until they are allowed', async (t) => {
    const env = packageManagerEnv(t);
    writeFiles(env.HOME, { '.npmrc': 'loglevel=error\ncolor=always\n' });
    const job = await jobsOn(t, { ...env, PATH: npm12Path(t) });
    const p = await shop(t, { '@acme/native': BUILDS, packed: { prepare: 'exit 1' } });

    const warning = await job(p, 1);
    assert.match(warning, /npm install skipped the install scripts of @acme\/native, so.*"allowScripts"/);
    assert.equal(await job(p, 1), warning);
    p.manifest({ allowScripts: { 'file:native.tgz': true } });
    assert.equal(await job(p, 0), '');
  });

  test("npm 12 names a linked folder's prepare, but not what Gorgon itself brings into a project", async (t) => {
    const job = await jobsOn(t, { ...packageManagerEnv(t), PATH: npm12Path(t) });
    const p = await shop(t, { esbuild: BUILDS, gorgon: { prepare: 'exit 1' } });
    p.write({
      'tool/package.json': { name: 'tool', version: '1.0.0', scripts: { prepare: 'true' } },
      'web/package.json': { name: 'web', dependencies: { esbuild: 'file:../esbuild.tgz' } },
      'package.json': {
        workspaces: ['web'],
        devDependencies: { gorgon: 'file:gorgon.tgz', tool: 'file:tool' },
      },
    });
    assert.match(await job(p, 1), /the install scripts of tool, so/);
  });

  test('pnpm 10 and Yarn 4, but not an npm that ran them', async (t) => {
    const job = await jobsOn(t, packageManagerEnv(t, 'berry'));
    const p = await shop(t);
    assert.equal(await job(p, 0), '');
    p.manifest({ packageManager: 'yarn@4.0.0' });
    assert.match(await job(p, 1), /yarn install skipped .* of @acme\/native, so.*"dependenciesMeta"/);
    p.manifest();
    p.write({ 'pnpm-workspace.yaml': '' });
    assert.match(await job(p, 1), /pnpm install skipped .* of @acme\/native, so.*pnpm approve-builds/);
  });

  test("ignore-scripts in the listener's settings, unless the project has it too", async (t) => {
    const env = packageManagerEnv(t);
    writeFiles(env.HOME, { '.npmrc': 'ignore-scripts=true\n', '.yarnrc': 'ignore-scripts true\n' });
    const job = await jobsOn(t, env);
    const p = await shop(t);
    const expected = / of the project itself, @acme\/native, so.*Turn off ignore-scripts/;
    for (const packageManager of [undefined, 'yarn@1.22.22']) {
      p.manifest({ scripts: BUILDS, packageManager });
      assert.match(await job(p, 1), expected);
    }
    p.manifest({ scripts: BUILDS });
    p.write({ 'pnpm-workspace.yaml': '' });
    assert.match(await job(p, 1), expected);
    p.write({ '.npmrc': 'ignore-scripts = true\n' });
    assert.equal(await job(p, 1), '');
  });
});
