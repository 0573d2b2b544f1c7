import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { installedProject } from '../../support/install.ts';

const TOOL = {
  'tool/package.json': { name: 'tool', version: '1.0.0', main: 'index.js' },
  'tool/index.js': 'module.exports = "NAME";',
};

/** Its dependency is a tarball, which every manager unpacks as it does one from a registry. */
async function withTool(t, manifest, files, { lock = ['npm', 'install'], yarn, tool } = {}) {
  const p = installedProject(t, { ...TOOL, ...tool, 'schema/a': '1', ...files }, { yarn });
  await p.run(p.root, ['tar', 'czf', 'tool.tgz', '--transform=s/^tool/package/', 'tool']);
  p.write({ 'package.json': { private: true, dependencies: { tool: 'file:tool.tgz' }, ...manifest } });
  await p.run(p.root, [...lock, yarn ? '--mode=skip-build' : '--ignore-scripts']);
  return { ...p, read: (path) => fs.readFileSync(join(p.workspace, path), 'utf8') };
}

const GENERATE =
  'mkdir -p out node_modules/.client node_modules/tool/made; for to in out node_modules/.client node_modules/tool/made; do cp schema/* $to; done; echo run >> out/log';
const MANAGERS = {
  npm: { install: 'npm ci', run: 'npm run postinstall' },
  pnpm: { install: 'pnpm install', run: 'pnpm run postinstall', lock: ['pnpm', 'install'] },
  'Yarn 1': { install: 'yarn install', run: 'yarn run postinstall', lock: ['yarn', 'install'] },
  'Yarn 4': {
    install: 'yarn install',
    run: 'yarn run postinstall',
    lock: ['yarn', 'install'],
    yarn: 'berry',
  },
};

for (const [name, { install, run, ...options }] of Object.entries(MANAGERS)) {
  test(`${name}: what postinstall makes follows the source, without an install unless a file goes`, async (t) => {
    const files = {
      'generate.sh': GENERATE,
      ...(options.yarn && { '.yarnrc.yml': 'nodeLinker: node-modules' }),
    };
    const p = await withTool(t, { scripts: { postinstall: 'sh generate.sh' } }, files, options);
    const made = (file) =>
      ['out', 'node_modules/.client', 'node_modules/tool/made'].map((to) => `${to}/${file}`);
    assert.deepEqual(await p.job(), [install]);
    assert.deepEqual(await p.job(), []);

    p.write({ 'schema/a': '2', 'schema/b': '' });
    assert.deepEqual(await p.job(), [run]);
    assert.deepEqual([...made('a'), 'out/log'].map(p.read), ['2', '2', '2', 'run\n']);
    assert.deepEqual(await p.job(), []);

    fs.rmSync(join(p.root, 'schema/b'));
    assert.deepEqual(await p.job(), [run, install]);
    assert.deepEqual(made('b').filter(p.has), []);
  });
}

test("members' scripts run after those of the members that they depend on", async (t) => {
  const member = (name, from, more) => ({ name, scripts: { prepare: `cp ${from} built` }, ...more });
  const p = await withTool(
    t,
    { workspaces: ['a', 'b'], scripts: { prepare: 'cp b/built built' } },
    {
      'a/package.json': member('a', '../schema/a', { dependencies: { b: '*' }, scripts: {} }),
      'b/package.json': member('b', '../schema/a'),
    },
  );
  await p.job();
  p.write({ 'schema/a': '2' });
  assert.deepEqual(await p.job(), ['npm run prepare in b', 'npm run prepare']);
  assert.equal(p.read('built'), '2');
});

test('a script that edits a package gets the package afresh', async (t) => {
  const edit =
    "node -e \"f='node_modules/tool/index.js'; fs.writeFileSync(f, String(fs.readFileSync(f)).replace('NAME', fs.readFileSync('schema/a')))\"";
  const p = await withTool(t, { scripts: { postinstall: edit } });
  await p.job();
  p.write({ 'schema/a': '2' });
  assert.deepEqual(await p.job(), ['npm ci']);
  assert.equal(p.read('node_modules/tool/index.js'), 'module.exports = "2";');
});

test("what a dependency's script writes into the project costs one more install, and then stays", async (t) => {
  const scripts = { postinstall: 'touch $INIT_CWD/worker.js' };
  const tool = { 'tool/package.json': { ...TOOL['tool/package.json'], scripts } };
  const p = await withTool(t, { scripts: { prepare: 'cp schema/a built' } }, {}, { tool });
  await p.job();
  p.write({ 'schema/a': '2' });
  assert.deepEqual(await p.job(), ['npm run prepare', 'npm ci']);
  p.write({ 'schema/a': '3' });
  assert.deepEqual(await p.job(), ['npm run prepare']);
  assert.deepEqual([p.has('worker.js'), p.read('built')], [true, '3']);
});

test('scripts that the install did not run do not run later, and one that fails fails the job', async (t) => {
  const p = await withTool(t, { scripts: { postinstall: 'cp schema/a built' } });
  const env = { ...p.env, npm_config_ignore_scripts: 'true' };
  for (const options of [{ env }, { install: ['npm', 'ci', '--ignore-scripts'] }]) {
    await p.job(options);
    p.write({ 'schema/a': JSON.stringify(options.install ?? '') });
    assert.deepEqual([await p.job(options), p.has('built')], [[], false]);
  }
  await p.job();
  fs.rmSync(join(p.root, 'schema/a'));
  await assert.rejects(p.job(), { message: /^npm ci failed[^]*schema\/a/ });
});
