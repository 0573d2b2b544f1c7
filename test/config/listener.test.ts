import assert from 'node:assert/strict';
import { availableParallelism, hostname } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { loadCluster } from '../../src/config/cluster.ts';
import { loadListener } from '../../src/config/listener.ts';
import { ROOT, tempFolder, writeFiles } from '../support/project.ts';

function folder(t, files) {
  const dir = tempFolder(t);
  writeFiles(dir, { '.git/HEAD': '', ...files });
  return dir;
}

test('a listener needs only a URL', (t) => {
  const cwd = folder(t, {});
  assert.throws(() => loadListener({ cwd, env: {} }), { message: /needs a broker/, hint: /--url/ });
  const settings = loadListener({ cwd, env: { XDG_CACHE_HOME: '/cache' }, url: 'amqp://mq' });
  assert.deepEqual(
    [settings.name, settings.slots, settings.logFile, settings.workspaceRoot],
    [hostname(), availableParallelism(), undefined, '/cache/gorgon/workspaces'],
  );
});

test("a listener's paths are relative to its config, and its secret file is the one beside it", (t) => {
  const cwd = folder(t, {
    'etc/box.json': {
      connection: { host: 'mq' },
      log_file: 'box.log',
      workspace_root: '~/work',
      keep_workspaces: 0,
    },
    'etc/gorgon_secret.json': { connection: { password: 'hunter2' } },
  });
  const settings = loadListener({ cwd, env: { HOME: '/home/ci' }, config: 'etc/box.json' });
  assert.deepEqual(
    [settings.logFile, settings.workspaceRoot, settings.keepWorkspaces, settings.connection.password],
    [join(cwd, 'etc/box.log'), '/home/ci/work', 0, 'hunter2'],
  );
});

test('the cluster is read from whichever config is there', (t) => {
  const project = { 'gorgon.json': { cluster_id: 'project', retries: 1 } };
  const listener = { 'gorgon_listener.json': { cluster_id: 'listener', worker_slots: 2 } };
  for (const [files, expected] of [
    [project, 'project'],
    [listener, 'listener'],
    [{ ...project, ...listener }, 'project'],
  ]) {
    const { clusterId, warnings } = loadCluster({ cwd: folder(t, files), env: {} });
    assert.deepEqual([clusterId, warnings], [expected, []]);
  }
});

test('the sample config is read without a warning', () => {
  const settings = loadListener({ cwd: ROOT, env: {}, config: 'gorgon_listener.sample.json' });
  assert.deepEqual([settings.warnings, settings.slots], [[], 4]);
});
