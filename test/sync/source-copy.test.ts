import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { copyWarnings, listCopy } from '../../src/sync/copy-warnings.ts';
import { tempFolder } from '../support/project.ts';
import { filesIn, syncedProject, withPrograms } from '../support/tree.ts';

test('git data, dependencies, virtualenvs, state and the secret are left out, and nothing else', async (t) => {
  const source = ['.gitignore', 'ignored.log', 'package.json', 'src/venv/real.py', 'vendor/lib.rb'];
  const behind = [
    '.git/HEAD',
    'submodule/.git',
    'node_modules/a/index.js',
    'packages/b/node_modules/c/index.js',
    'packages/b/node_modules/.package-lock.json',
    '.pnp.cjs',
    'packages/.yarn/install-state.gz',
    'vendor/bundle/gem.rb',
    'api/py[3]/pyvenv.cfg',
    '.gorgon/runtimes.json',
    'gorgon_secret.json',
  ];
  const p = syncedProject(t, Object.fromEntries([...source, ...behind].map((path) => [path, '*.log'])));
  assert.deepEqual(filesIn((await p.makeCopy()).folder), source);

  const whole = filesIn((await p.makeCopy({ withDependencies: true })).folder);
  assert.ok(whole.includes('node_modules/a/index.js') && whole.includes('.pnp.cjs'));
  assert.ok(!whole.includes('gorgon_secret.json') && !whole.includes('.git/HEAD'));
});

test('include beats exclude and the defaults, but only its own name brings the secret', async (t) => {
  const p = syncedProject(t, {
    '.git/HEAD': '',
    'a.json': '',
    'a.log': '',
    'keep.log': '',
    'gorgon_secret.json': '',
  });
  const filesWith = async (options) => {
    const { folder, release } = await p.makeCopy(options);
    const files = filesIn(folder);
    await release();
    return files;
  };
  assert.deepEqual(await filesWith({ include: ['/gorgon_secret.json'] }), [
    'a.json',
    'a.log',
    'gorgon_secret.json',
    'keep.log',
  ]);
  assert.deepEqual(await filesWith({ exclude: ['*.log', '!'], include: ['keep.log', '.git', '*.json'] }), [
    '.git/HEAD',
    'a.json',
    'keep.log',
  ]);
});

test('two runs at once each keep the tree as they found it, in private and outside the project', async (t) => {
  const p = syncedProject(t, { 'a.js': 'one' });
  await (await p.makeCopy()).release();
  const first = await p.makeCopy();
  fs.appendFileSync(join(p.root, 'a.js'), ' two');
  const second = await p.makeCopy();
  fs.appendFileSync(join(p.root, 'a.js'), ' three');

  assert.equal(fs.readFileSync(join(first.folder, 'a.js'), 'utf8'), 'one');
  assert.equal(fs.readFileSync(join(second.folder, 'a.js'), 'utf8'), 'one two');
  assert.deepEqual(fs.readdirSync(p.root), ['a.js']);
  const store = dirname(dirname(first.folder));
  assert.equal(fs.statSync(store).mode & 0o777, 0o700);
  await Promise.all([first.release(), second.release()]);
  assert.equal(fs.readdirSync(store).length, 1);
});

test('the copies of killed runs and of projects long unused are removed', async (t) => {
  const p = syncedProject(t, { 'a.js': '' });
  const { folder, release } = await p.makeCopy();
  const store = dirname(dirname(folder));
  const orphan = dirname(folder).replace(`-${process.pid}-`, `-${spawnSync('true').pid}-`);
  fs.cpSync(dirname(folder), orphan, { recursive: true });
  fs.mkdirSync(join(store, 'idle-old'));
  fs.utimesSync(join(store, 'idle-old'), 0, 0);
  await release();
  assert.match(fs.readdirSync(store).join(), /^idle-[0-9a-f]{16}$/);

  fs.chmodSync(store, 0o755);
  await assert.rejects(p.makeCopy(), { kind: 'sync', message: /not a folder that only you can read/ });
});

test('a temporary folder inside the project is not copied into itself', async (t) => {
  const p = syncedProject(t, { 'tmp/a.js': '' });
  const { folder } = await p.makeCopy({ env: { ...p.env, TMPDIR: join(p.root, 'tmp') } });
  assert.deepEqual(fs.readdirSync(join(folder, 'tmp')), ['a.js']);
});

test('a pipe is not copied, nor is the file that it replaced', async (t) => {
  const p = syncedProject(t, { 'a.js': '', pipe: 'once a file' });
  await (await p.makeCopy()).release();
  fs.rmSync(join(p.root, 'pipe'));
  execFileSync('mkfifo', [join(p.root, 'pipe')]);
  assert.deepEqual(filesIn((await p.makeCopy()).folder), ['a.js']);
});

test('links that point outside the project are named', async (t) => {
  const p = syncedProject(t, { 'src/a.js': '' });
  fs.symlinkSync('../src/a.js', join(p.root, 'src/inside'));
  assert.deepEqual((await p.makeCopy()).warnings, []);
  fs.symlinkSync('../../shared', join(p.root, 'src/outside'));
  fs.symlinkSync('/nowhere', join(p.root, 'absolute'));
  const { warnings } = await p.makeCopy();
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /2 links .*: absolute -> \/nowhere, src\/outside -> \.\.\/\.\.\/shared$/);
});

test('a large tree gets a warning that names its heaviest folders', async (t) => {
  const p = syncedProject(t, { 'src/a.js': '', 'dumps/deep/db.sql': '', 'video/a.mp4': '' });
  const rsync = `rsync "$@" | sed 's/^Total file size: 0/Total file size: 700,000,000/'`;
  assert.match((await p.makeCopy({ env: withPrograms(t, p.env, { rsync }) })).warnings.join(), /is large/);

  // Sparse, and only scanned: a copy would really fill 700 MB.
  fs.truncateSync(join(p.root, 'dumps/deep/db.sql'), 200e6);
  fs.truncateSync(join(p.root, 'video/a.mp4'), 500e6);
  assert.match(
    copyWarnings(p.root, 700e6, listCopy(p.root)).join(),
    /700 MB in 3 files\. Heaviest: video\/ \(500 MB in 1 file\), dumps\/ \(200 MB.*job\.sync\.exclude/,
  );
});

test('a missing or failing rsync is a sync error that says what to do', async (t) => {
  const p = syncedProject(t, { 'a.js': '' });
  await assert.rejects(p.makeCopy({ env: { ...p.env, PATH: tempFolder(t) } }), {
    kind: 'sync',
    message: /rsync is not installed/,
    hint: /apt install rsync/,
  });
  const rsync = 'echo "opendir data failed: Permission denied (13)" >&2; exit 23';
  await assert.rejects(p.makeCopy({ env: withPrograms(t, p.env, { rsync }) }), {
    kind: 'sync',
    message: /opendir data failed/,
    hint: /job\.sync\.exclude/,
  });
});

test('only a node_modules that an install makes stays behind', async (t) => {
  const travel = [
    'docs/package.json',
    'fixtures/[a]/node_modules/b/index.js',
    'fixtures/[a]/node_modules/b/node_modules/c.js',
    'fixtures/[a]/package.json',
    'packages/app/package.json',
  ];
  const behind = [
    'docs/node_modules/.modules.yaml',
    'docs/node_modules/a/index.js',
    'fixtures/[a]/node_modules/.cache/x',
    'fixtures/[a]/node_modules/b/excluded.log',
    'node_modules/a/index.js',
    'packages/app/node_modules/a/index.js',
  ];
  const manifest = { dependencies: { b: '1' } };
  const p = syncedProject(t, Object.fromEntries([...travel, ...behind].map((path) => [path, manifest])));
  const copied = async () => filesIn((await p.makeCopy({ exclude: ['*.log', '/package.json'] })).folder);
  p.write({ 'package.json': { workspaces: ['packages/*'] } });
  assert.deepEqual(await copied(), travel);

  p.write({ 'package.json': {} });
  assert.deepEqual(await copied(), [...travel, ...behind.slice(-2)].toSorted());
});

const INSTALLED = { 'app/node_modules/.package-lock.json': '', 'app/node_modules/installed/index.js': '' };

test('what git tracks in a nested node_modules is source, though an install fills the rest', async (t) => {
  const tracked = ['app/node_modules/[b]/index.js', 'app/node_modules/[b]/node_modules/c.js'];
  const p = syncedProject(t, Object.fromEntries(tracked.map((path) => [path, ''])));
  execFileSync('sh', ['-c', 'git init -q && git add -f .'], { cwd: p.root });
  p.write(INSTALLED);
  assert.deepEqual(
    filesIn(join((await p.makeCopy()).folder, 'app')),
    tracked.map((path) => path.slice(4)),
  );
});

test('a git that is killed gets a warning, and a folder that is no checkout gets none', async (t) => {
  const p = syncedProject(t, { ...INSTALLED, '.git/HEAD': '' });
  const warningsWith = async (git) => (await p.makeCopy({ env: withPrograms(t, p.env, { git }) })).warnings;
  assert.deepEqual(await warningsWith('exit 128'), []);
  const [tracked, checkout] = (await warningsWith('kill -TERM $$')).toSorted().toReversed();
  assert.match(tracked, /git did not finish.*job\.sync\.include/);
  assert.match(checkout, /will not see this project as a git checkout/);
});
