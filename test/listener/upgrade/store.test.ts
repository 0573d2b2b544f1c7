import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { inspect, Store } from '../../../src/listener/upgrade/store.ts';
import { cluster } from '../../support/cluster.ts';
import { ROOT, tempFolder, writeFiles } from '../../support/project.ts';

function installed(root, version) {
  writeFiles(root, { 'package.json': { version }, 'bin/gorgon.js': '', 'dist/main.mjs': '' });
  return inspect(root);
}

async function upgraded(t) {
  const store = new Store({ workspaceRoot: tempFolder(t), name: 'box' });
  const base = await installed(tempFolder(t), '1.0.0');
  const next = await installed(await store.draft(), '1.1.0');
  await store.switchTo(next, base);
  return { store, base, next };
}

test('a base installation that is replaced by hand wins over the version that gem installed', async (t) => {
  const { store, base, next } = await upgraded(t);
  writeFiles(next.root, { 'dist/__pycache__/main.pyc': 'a cache is no change' });
  assert.deepEqual(await store.current(base), next);
  assert.equal(await store.current(await installed(base.root, '1.0.1')), undefined);
});

test('a version that others can write to, or that has changed, is not run', async (t) => {
  const { store, base, next } = await upgraded(t);
  fs.chmodSync(store.folder, 0o777);
  await assert.rejects(store.current(base), /Another user can write/);
  fs.chmodSync(store.folder, 0o700);
  writeFiles(next.root, { 'dist/main.mjs': 'changed' });
  await assert.rejects(store.current(base), /have changed/);
});

test('pruning keeps the pointed version, the running one and one that another listener holds', async (t) => {
  const { store, next } = await upgraded(t);
  const [running, held, unused] = [await store.draft(), await store.draft(), await store.draft()];
  fs.writeFileSync(`${held}.${process.ppid}`, '');
  await store.prune(await installed(running, '1.0.5'));
  assert.deepEqual([next.root, running, held, unused].map(fs.existsSync), [true, true, true, false]);
});

test('a listener whose installed version cannot load says so, and serves from its base', async (t) => {
  const dir = tempFolder(t);
  const store = new Store({ workspaceRoot: join(dir, 'work'), name: 'box' });
  const { root } = await installed(await store.draft(), '9.0.0');
  writeFiles(root, { 'bin/gorgon.js': `throw new Error('needs a newer Node');` });
  await store.switchTo(await inspect(root), await inspect(ROOT));

  const listener = await cluster(t).listener('box', { dir });

  assert.match(listener.stdout, /so the base installation runs: needs a newer Node/);
});
