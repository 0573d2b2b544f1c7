import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { installedProject } from '../../support/install.ts';
import { tempFolder, until, writeFiles } from '../../support/project.ts';
import { describeTree, filesIn, withPrograms } from '../../support/tree.ts';

const install = ['sh', 'install.sh'];
const RAN = ['sh install.sh'];

test('what an install generates outlives syncs, and what a job adds beside it does not', async (t) => {
  const p = installedProject(t, {
    'src/a.js': '',
    'install.sh': `mkdir -p node_modules/a generated/empty vendor/bundle
      touch node_modules/a/index.js generated/client.js 'src/größe [1].js'
      cd vendor/bundle && touch $(seq 300)`,
  });
  assert.deepEqual(await p.job({ install }), RAN);
  const installed = filesIn(p.workspace);
  writeFiles(p.workspace, { 'generated/left.js': '', 'src/left.js': '' });
  assert.deepEqual(await p.job({ install }), []);
  assert.deepEqual(filesIn(p.workspace), installed);
  assert.ok(p.has('generated/empty'));

  writeFiles(p.workspace, { 'generated/client.js': 'spoiled by a test' });
  assert.deepEqual(await p.job({ install }), RAN);
  assert.equal(fs.readFileSync(join(p.workspace, 'generated/client.js'), 'utf8'), '');
  fs.rmSync(join(p.workspace, 'node_modules'), { recursive: true });
  assert.deepEqual(await p.job({ install }), RAN);
  assert.deepEqual(await p.job({ install }), []);
  assert.deepEqual(filesIn(p.workspace), installed);
});

test("the project's copy of a generated file wins, and without it the install runs again", async (t) => {
  const p = installedProject(t, { 'built.js': 'mine', 'install.sh': 'printf generated > built.js' });
  const built = () => fs.readFileSync(join(p.workspace, 'built.js'), 'utf8');
  await p.job({ install });
  assert.equal(built(), 'mine');
  assert.deepEqual(await p.job({ install }), []);
  assert.equal(built(), 'mine');
  fs.rmSync(join(p.root, 'built.js'));
  assert.deepEqual(await p.job({ install }), RAN);
  assert.equal(built(), 'generated');
});

test('a new input, runtime or command installs again, starting from no packages', async (t) => {
  const p = installedProject(t, { 'install.sh': 'mkdir -p node_modules; mktemp node_modules/XXXXXX' });
  const packages = () => fs.readdirSync(join(p.workspace, 'node_modules')).length;
  await p.job({ install });
  p.write({ 'Gemfile.lock': '' });
  assert.deepEqual([await p.job({ install }), packages()], [RAN, 1]);

  const { version } = process;
  t.after(() => Object.defineProperty(process, 'version', { value: version }));
  Object.defineProperty(process, 'version', { value: 'v99.0.0' });
  assert.deepEqual([await p.job({ install }), packages()], [RAN, 1]);
  assert.deepEqual([await p.job({ install: [...install, 'x'] }), packages()], [['sh install.sh x'], 1]);
});

test('packages go when the project no longer has any, or brings its own', async (t) => {
  const p = installedProject(t, { 'package.json': { dependencies: { a: '1' } } });
  const env = withPrograms(t, p.env, { npm: 'mkdir -p node_modules/installed' });
  await p.job({ env });
  assert.ok(p.has('node_modules/installed'));
  p.write({ 'node_modules/synced/index.js': '' });
  assert.deepEqual(await p.job({ env, install: false }), []);
  assert.deepEqual(fs.readdirSync(join(p.workspace, 'node_modules')), ['synced']);
  assert.deepEqual(await p.job({ env }), ['npm install']);
  assert.deepEqual(fs.readdirSync(join(p.workspace, 'node_modules')), ['installed']);

  p.write({ 'package.json': {}, 'node_modules/.package-lock.json': '' });
  assert.deepEqual(await p.job({ env }), []);
  assert.ok(!p.has('node_modules'));
});

test('an install that failed, timed out or was cancelled is not trusted', async (t) => {
  const p = installedProject(t, {
    'Gemfile.lock': 'good',
    'install.sh': 'mkdir -p node_modules; eval "$THEN"',
  });
  const job = (THEN, options) => p.job({ install, env: { ...p.env, THEN }, ...options });
  await job('');
  p.write({ 'Gemfile.lock': 'bad' });
  await assert.rejects(
    job('touch node_modules/half; seq 10000; echo no such package >&2; exit 7'),
    (error) => {
      assert.match(error.message, /^sh install\.sh failed: it exited with code 7\.\n1\n[^]*no such package/);
      assert.ok(error.message.length < 5000);
      return true;
    },
  );

  p.write({ 'Gemfile.lock': 'good' });
  await assert.rejects(job('sleep 600', { timeoutMs: 100 }), { message: /still running after 0\.1 s/ });
  const cancel = new AbortController();
  const cancelled = job('touch begun; sleep 600', { signal: cancel.signal });
  await until(() => p.has('begun'), 'the install to begin');
  cancel.abort(new Error('cancelled'));
  await assert.rejects(cancelled, { message: 'cancelled' });

  assert.deepEqual(await job(''), RAN);
  assert.deepEqual(filesIn(p.workspace), ['Gemfile.lock', 'install.sh']);
});

test('a missing package manager is named', async (t) => {
  const p = installedProject(t, { 'package.json': { dependencies: { a: '1' } }, 'pnpm-lock.yaml': '' });
  await assert.rejects(p.job({ env: { ...p.env, PATH: tempFolder(t) } }), {
    message: /pnpm is not installed/,
    hint: /corepack enable/,
  });
});

test('packages installed beside a committed one outlive syncs', async (t) => {
  const p = installedProject(t, {
    'app/node_modules/committed/index.js': '',
    'install.sh': 'mkdir app/node_modules/a; touch app/node_modules/a/index.js',
  });
  await p.run(p.root, ['sh', '-c', 'git init -q && git add -f .']);
  await p.job({ install });
  assert.deepEqual(await p.job({ install }), []);
  assert.deepEqual(filesIn(join(p.workspace, 'app/node_modules')), ['a/index.js', 'committed/index.js']);
});

test('what a job adds to the packages is removed, and any other change to them installs again', async (t) => {
  const p = installedProject(t, {
    'package.json': { dependencies: { a: '1' } },
    'install.sh': `mkdir -p node_modules/a/lib vendor/bundle; cd node_modules; echo 1 | tee a/index.js > a/lib/b.js
      ln -s a link; cd ../vendor/bundle && touch $(seq 300)`,
  });
  await p.job({ install });
  const installed = describeTree(p.workspace);
  const afterJob = async (line) => {
    await p.run(p.workspace, ['sh', '-c', line]);
    const progress = await p.job({ install });
    assert.deepEqual(describeTree(p.workspace), installed, line);
    return progress.join();
  };
  assert.equal(
    await afterJob('mkdir -p node_modules/b/c; touch node_modules/a/lib/c.js vendor/bundle/x'),
    '',
  );
  assert.equal(await afterJob(`ln node_modules/a/index.js ${join(tempFolder(t), 'store')}`), '');
  assert.equal(
    await afterJob('cd node_modules/a/lib; cp -p b.js $TMPDIR; echo 2 > b.js; touch -r $TMPDIR/b.js b.js'),
    'sh install.sh, since the last job changed node_modules/a/lib/b.js',
  );
  for (const line of [
    'sed -i s/1/2/ node_modules/a/index.js',
    'rm node_modules/a/lib/b.js',
    'mv node_modules/a/lib node_modules/a/other',
    'ln -sfn a/lib node_modules/link',
    'chmod 700 node_modules/a',
    'echo 1 > vendor/bundle/7',
  ])
    assert.match(await afterJob(line), /^sh install\.sh, since the last job changed/, line);

  writeFiles(p.workspace, { 'node_modules/.cache/x': '', 'node_modules/a/__pycache__/y': '' });
  assert.deepEqual(await p.job({ install }), []);
  assert.ok(p.has('node_modules/.cache/x') && p.has('node_modules/a/__pycache__/y'));
});

test("a change to job.install_inputs or to Prisma's schema installs again, and no other edit does", async (t) => {
  const p = installedProject(t, {
    'package.json': { dependencies: { prisma: '1' }, scripts: { postinstall: 'prisma generate && husky' } },
    'api/a.proto': '',
  });
  const env = withPrograms(t, p.env, { npm: 'mkdir -p node_modules/a' });
  const after = (files) => (
    p.write(files),
    p.job({ env, inputs: { globs: ['api', '**/*.sql'], folder: '.' } })
  );
  await after({});
  assert.deepEqual(await after({ 'src/a.js': '' }), []);
  for (const path of ['api/a.proto', 'api/new/b.proto', 'db/a.sql', 'db/schema.prisma'])
    assert.deepEqual(await after({ [path]: 'edited' }), ['npm install'], path);
});
