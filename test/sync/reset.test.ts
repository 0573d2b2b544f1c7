// A listener that has the tree already is sent nothing, and its workspace still equals a fresh one.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { decode } from '../../src/protocol/codec.ts';
import { tunnelMessage } from '../../src/protocol/tunnel.ts';
import { writeInstalls } from '../../src/sync/installed.ts';
import { SYSTEM_PYTHON } from '../../scripts/system-packages.js';
import { onEnd, writeFiles } from '../support/project.ts';
import { describeTree, filesIn, syncedProject } from '../support/tree.ts';

const FILES = { 'a.js': 'one', 'x/same.js': 'x', 'y/same.js': 'y', 'src/deep/b.js': '' };

/** `isSent` syncs, and says whether the originator's rsync sent anything. */
function watched(t, files = FILES) {
  const p = syncedProject(t, files);
  const { publish } = p.broker;
  let chunks = 0;
  p.broker.publish = (to, envelope, signal) => {
    if (to.key !== p.address.key && decode(tunnelMessage, envelope).message.type === 'data') chunks++;
    return publish(to, envelope, signal);
  };
  async function isSent(options) {
    chunks = 0;
    await p.sync(options);
    return chunks > 0;
  }
  return { ...p, isSent };
}

function rewriteUnseen(file, text) {
  execFileSync('sh', [
    '-c',
    'touch -r "$0" "$0.t"; printf "$1" > "$0"; touch -r "$0.t" "$0"; rm "$0.t"',
    file,
    text,
  ]);
}

test('what a job added is removed without a sync, and what a sync keeps is kept', async (t) => {
  const p = watched(t);
  fs.symlinkSync('a.js', join(p.root, 'link'));
  fs.utimesSync(join(p.root, 'src'), 5, 5);
  assert.equal(await p.isSent(), true);
  const kept = ['env/pyvenv.cfg', 'made/by-install', 'x/node_modules/.cache/c'];
  const added = ['log', 'src/__pycache__/b.pyc', 'x/node_modules/left', 'y/node_modules/.cache'];
  writeFiles(p.workspace, Object.fromEntries([...kept, ...added].map((path) => [path, ''])));
  await writeInstalls(p.workspace, [{ folder: '.', fingerprint: '', products: [{ path: 'made' }] }]);
  fs.symlinkSync(p.root, join(p.workspace, 'way-out'));
  fs.chmodSync(join(p.workspace, 'src'), 0o700);

  for (const round of [1, 2]) {
    assert.equal(await p.isSent(), false, `round ${round}`);
    assert.deepEqual(filesIn(p.workspace), [...kept, ...Object.keys(FILES), 'link'].toSorted());
  }
  const [theirs, ours] = [p.workspace, p.root].map((top) => fs.statSync(join(top, 'src')));
  assert.deepEqual([theirs.mode, theirs.mtimeMs], [ours.mode, ours.mtimeMs]);
});

test('any other change, at either end, is synced', async (t) => {
  const p = watched(t);
  await p.sync();
  const changes = [
    (at) => rewriteUnseen(at('a.js'), String(Math.random()).slice(2, 5)),
    (at) => fs.chmodSync(at('a.js'), fs.statSync(at('a.js')).mode ^ 0o100),
    (at) => fs.utimesSync(at('x/same.js'), 5, fs.statSync(at('x/same.js')).mtimeMs / 1000 - 9),
    (at) =>
      [
        ['x', 'z'],
        ['y', 'x'],
        ['z', 'y'],
      ].forEach(([from, to]) => fs.renameSync(at(from), at(to))),
    (at) => fs.rmSync(at('a.js')),
  ];
  for (const change of changes) {
    for (const top of [p.workspace, p.root]) {
      change((path) => join(top, path));
      assert.equal(await p.isSent(), true, `${change} in ${top}`);
      assert.deepEqual(describeTree(p.workspace), describeTree(p.root));
    }
  }
  assert.equal(await p.isSent(), false);
});

test('a job that names the copy needs no word with the originator, unless a file was changed', async (t) => {
  const p = watched(t);
  const sourceId = await p.sync();
  const copy = await p.makeCopy();
  assert.equal(await p.pull({ copyId: copy.id, broker: {} }), sourceId);

  rewriteUnseen(join(p.workspace, 'a.js'), 'two');
  await p.serve({ copy: Promise.resolve(copy) });
  assert.equal(await p.pull({ copyId: copy.id }), sourceId);
  assert.deepEqual(describeTree(p.workspace), describeTree(p.root));
});

test('a new commit is synced, though no file differs', async (t) => {
  const p = watched(t);
  const git = (cwd, ...args) =>
    execFileSync('git', ['-c', 'user.name=a', '-c', 'user.email=a@b', ...args], { cwd, encoding: 'utf8' });
  git(p.root, 'init', '-q');
  for (const message of ['first', 'second']) {
    git(p.root, 'commit', '--allow-empty', '-m', message);
    assert.deepEqual([await p.isSent(), await p.isSent()], [true, false]);
    assert.equal(git(p.workspace, 'rev-parse', 'HEAD'), git(p.root, 'rev-parse', 'HEAD'));
  }
});

test('after a sync that broke off, the next one is not skipped', async (t) => {
  const p = watched(t);
  await p.sync();
  const broken = await p.serve({ copy: Promise.reject(new Error('the disk broke')) });
  await assert.rejects(p.pull(), /the disk broke/);
  await broken.close();
  assert.equal(await p.isSent(), true);
});

test('a write through mmap is undone on tmpfs, which does not note it', async (t) => {
  const p = watched(t);
  const container = fs.mkdtempSync('/dev/shm/gorgon-test-');
  onEnd(t, () => fs.rmSync(container, { recursive: true }));
  const workspace = join(container, 'project');
  assert.deepEqual([await p.isSent({ workspace }), await p.isSent({ workspace })], [true, false]);
  const script = 'import mmap; f = open("a.js", "r+b"); m = mmap.mmap(f.fileno(), 0); m[0] = m[1]';
  execFileSync(SYSTEM_PYTHON, ['-c', script], { cwd: workspace });
  await p.sync({ workspace });
  assert.deepEqual(describeTree(workspace), describeTree(p.root));
});
