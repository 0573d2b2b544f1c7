import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { tempFolder, writeFiles } from '../support/project.ts';
import { describeTree, filesIn, syncedProject, withPrograms } from '../support/tree.ts';

test('the workspace equals the project, whatever it holds and whatever a job did to it', async (t) => {
  const names = ['größe test.js', '-x', 'a\nb', "it's $(x) *[a]?\\", ' ', 'host:path', '#x', 'x'.repeat(255)];
  const p = syncedProject(t, {
    ...Object.fromEntries(names.map((name) => [name, name])),
    'big.bin': randomBytes(3e6),
    'run.sh': '',
    'locked/gone.js': '',
    'locked/edited.js': 'one',
    'was-folder/a.js': '',
    'was-file': '',
  });
  const at = (path) => join(p.root, path);
  fs.writeFileSync(Buffer.concat([Buffer.from(at('not-utf8-')), Buffer.from([0xff, 0xfe])]), 'x');
  fs.mkdirSync(at('empty/inside'), { recursive: true });
  fs.symlinkSync('run.sh', at('link'));
  fs.symlinkSync('nothing', at('dangling'));
  fs.chmodSync(at('run.sh'), 0o751);
  fs.chmodSync(at('big.bin'), 0o400);
  fs.chmodSync(at('locked'), 0o555);
  await p.sync();
  assert.deepEqual(describeTree(p.workspace), describeTree(p.root));

  fs.chmodSync(at('locked'), 0o755);
  for (const path of ['locked/gone.js', 'was-folder', 'was-file', 'link', 'a\nb'])
    fs.rmSync(at(path), { recursive: true });
  p.write({ 'locked/edited.js': 'two', 'was-folder': '', 'was-file/a.js': '' });
  fs.chmodSync(at('locked'), 0o555);
  fs.chmodSync(at('run.sh'), 0o644);
  fs.symlinkSync('empty', at('link'));

  const elsewhere = tempFolder(t);
  writeFiles(p.workspace, {
    '-x': 'changed',
    'left/over/a': '',
    '.git/HEAD': '',
    'tmp/node_modules/a.js': '',
  });
  fs.chmodSync(join(p.workspace, 'left/over'), 0);
  fs.rmSync(join(p.workspace, 'empty'), { recursive: true });
  fs.symlinkSync(elsewhere, join(p.workspace, 'empty'));
  await p.sync();
  assert.deepEqual(describeTree(p.workspace), describeTree(p.root));
  assert.deepEqual(fs.readdirSync(elsewhere), []);
});

test('the source has a new id when its content changes, but not for what a job did', async (t) => {
  const p = syncedProject(t, { 'a.js': 'one', 'b.js': '', 'run.sh': '' });
  const at = (path) => join(p.root, path);
  let id = await p.sync();
  const isNew = async () => id !== (id = await p.sync());
  assert.equal(await isNew(), false);
  writeFiles(p.workspace, { 'a.js': 'two', 'left/over': '' });
  fs.rmSync(join(p.workspace, 'b.js'));
  fs.utimesSync(at('run.sh'), 5, 5);
  assert.equal(await isNew(), false);

  const edits = [
    () => p.write({ 'a.js': 'two' }),
    () => fs.chmodSync(at('run.sh'), 0o755),
    () => fs.symlinkSync('a.js', at('link')),
    () => (fs.rmSync(at('link')), fs.symlinkSync('b.js', at('link'))),
    () => fs.mkdirSync(at('empty')),
    () => fs.rmSync(at('run.sh')),
    () => [p.root, p.workspace].map((top) => fs.rmSync(join(top, 'b.js'))),
    () => (p.write({ 'a.js': 'three' }), fs.rmSync(`${p.workspace}.source.json`)),
  ];
  for (const edit of edits) {
    edit();
    assert.equal(await isNew(), true, String(edit));
  }
});

test("frameworks' caches stay, and synced dependencies follow the project", async (t) => {
  const p = syncedProject(t, { 'node_modules/a/index.js': '', 'node_modules/b/index.js': '' });
  await p.sync({ withDependencies: true });
  writeFiles(p.workspace, { 'node_modules/.vite/deps.json': '', 'pkg/node_modules/.cache/x': '' });
  fs.rmSync(join(p.root, 'node_modules/b'), { recursive: true });
  await p.sync({ withDependencies: true });
  const caches = ['node_modules/.vite/deps.json', 'pkg/node_modules/.cache/x'];
  assert.deepEqual(filesIn(p.workspace), [caches[0], 'node_modules/a/index.js', caches[1]]);
  p.write({ 'node_modules/.package-lock.json': '' });
  await p.sync();
  assert.deepEqual(filesIn(p.workspace), caches);
});

test('an originator whose rsync speaks protocol 29, as on macOS, is understood', async (t) => {
  const p = syncedProject(t, { 'a/b.js': 'text' });
  writeFiles(p.workspace, { 'old.js': '', 'node_modules/.cache/x': '' });
  await p.serve({ env: withPrograms(t, p.env, { rsync: 'exec rsync "$@" --protocol=29' }) });
  await p.pull();
  assert.deepEqual(filesIn(p.workspace), ['a/b.js', 'node_modules/.cache/x']);
});

test("a write that fails gives rsync's own error", async (t) => {
  const p = syncedProject(t, { 'big.bin': randomBytes(2e6) });
  await p.serve();
  const env = withPrograms(t, p.env, { rsync: `trap '' XFSZ; ulimit -f 100; exec rsync "$@"` });
  await assert.rejects(p.pull({ env }), {
    kind: 'sync',
    message: /write failed on .*big\.bin.*File too large/,
  });
  await assert.rejects(p.pull({ env: { ...p.env, PATH: tempFolder(t) } }), {
    kind: 'sync',
    message: /rsync is not installed/,
  });
});

test('an error that rsync carries on after fails the sync, though the originator saw none', async (t) => {
  const p = syncedProject(t, { 'a.js': '' });
  await p.serve();
  await p.pull();
  writeFiles(p.workspace, { 'stale.js': '' });
  const env = withPrograms(t, p.env, { rsync: 'exec rsync --max-delete=0 "$@"' });
  await assert.rejects(p.pull({ env }), { kind: 'sync', message: /source: Deletions stopped/ });
});

test('a failure on the originator reaches the listener', async (t) => {
  const p = syncedProject(t, { 'a.js': '' });
  const noCopy = await p.serve({ copy: Promise.reject(new Error('the disk broke')) });
  await assert.rejects(p.pull(), { kind: 'sync', message: /On the originator: the disk broke/ });
  await noCopy.close();

  await p.serve({
    env: withPrograms(t, p.env, { rsync: 'rsync "$@"; echo "a file was skipped" >&2; exit 23' }),
  });
  await assert.rejects(p.pull(), { kind: 'sync', message: /On the originator: a file was skipped/ });
});
