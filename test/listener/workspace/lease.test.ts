import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { leaseWorkspace } from '../../../src/listener/workspace/lease.ts';
import { launch, ROOT, tempFolder, writeFiles } from '../../support/project.ts';
import { filesIn } from '../../support/tree.ts';

test('a project gets the same private folder again, with its contents', async (t) => {
  const request = { root: tempFolder(t), projectKey: 'a', keep: 2 };
  const first = await leaseWorkspace(request);
  writeFiles(first.folder, { 'cache.txt': '' });
  await first.release();
  const other = await leaseWorkspace({ ...request, projectKey: 'b' });
  const second = await leaseWorkspace(request);
  assert.equal(second.folder, first.folder);
  assert.deepEqual(filesIn(second.folder), ['cache.txt']);
  assert.deepEqual(filesIn(other.folder), []);
  // The parent too, because a sync gives the workspace the mode of the project's folder.
  for (const folder of [second.folder, dirname(second.folder)])
    assert.equal(fs.statSync(folder).mode & 0o777, 0o700);

  await first.release();
  assert.notEqual((await leaseWorkspace(request)).folder, second.folder);
});

for (const keep of [0, 2]) {
  test(`jobs at once get folders of their own, of which ${keep} are kept`, async (t) => {
    const request = { root: tempFolder(t), projectKey: 'a', keep };
    const leases = await Promise.all([1, 2, 3].map(() => leaseWorkspace(request)));
    assert.equal(new Set(leases.map(({ folder }) => folder)).size, 3);
    for (const { folder, release } of leases) {
      writeFiles(folder, { 'inner/a.js': '' });
      if (keep === 0) fs.chmodSync(join(folder, 'inner'), 0);
      await release();
    }
    assert.equal(filesIn(request.root).length, keep);
  });
}

test("a killed listener's kept workspace is leased again, and its fresh one removed", async (t) => {
  const request = { root: tempFolder(t), projectKey: 'a', keep: 1 };
  const script = `
    const { leaseWorkspace } = await import('./src/listener/workspace/lease.ts');
    for (const _ of [1, 2]) console.log((await leaseWorkspace(${JSON.stringify(request)})).folder);
    process.kill(process.pid, 'SIGKILL');`;
  const command = [process.execPath, '--import', 'tsx', '--input-type=module', '-e', script];
  const [kept, fresh] = (await launch(t, command, { cwd: ROOT }).exited).stdout.split('\n');
  assert.ok(fs.existsSync(fresh));
  assert.equal((await leaseWorkspace(request)).folder, kept);
  assert.ok(!fs.existsSync(fresh));
});

test('workspaces beyond a lowered limit, or long unused, are removed', async (t) => {
  const request = { root: tempFolder(t), projectKey: 'a', keep: 2 };
  const leases = await Promise.all(
    ['a', 'a', 'b'].map((projectKey) => leaseWorkspace({ ...request, projectKey })),
  );
  for (const { release } of leases) await release();
  fs.utimesSync(dirname(leases[2].folder), 0, 0);
  await leaseWorkspace({ ...request, projectKey: 'c', keep: 1 });
  assert.deepEqual(
    leases.map(({ folder }) => fs.existsSync(folder)),
    [true, false, false],
  );
});

test('a root that cannot be used names the setting', async (t) => {
  const root = join(tempFolder(t), 'file');
  fs.writeFileSync(root, '');
  await assert.rejects(leaseWorkspace({ root, projectKey: 'a', keep: 1 }), {
    message: /ENOTDIR/,
    hint: /workspace_root/,
  });
});
