import assert from 'node:assert/strict';
import { test } from 'node:test';
import { loadProject } from '../../src/config/project.ts';
import { source } from '../../src/protocol/job.ts';
import { project } from '../support/project.ts';

function load(t, server, transport) {
  const config = { file_server: server, job: { sync: { rsync_transport: transport } } };
  return loadProject({ cwd: project(t, { 'gorgon.json': config }).dir, env: {} }).fileServer;
}

test('a file server is anonymous unless a transport is named, and its host may hold a user and a port', (t) => {
  assert.equal(load(t, { host: 'files' }).transport, 'anonymous');
  assert.equal(load(t, { host: 'files' }, 'broker'), undefined);
  assert.equal(load(t, {}), undefined);
  assert.deepEqual(load(t, { host: 'ci@[::1]:2222' }, 'SSH'), {
    transport: 'ssh',
    host: '::1',
    port: 2222,
    user: 'ci',
  });
  assert.equal(load(t, { host: 'fd00::22' }).host, 'fd00::22');
  assert.throws(() => load(t, undefined, 'ssh'), { message: /^gorgon\.json:\d: .*needs "file_server.host"/ });
});

test('a host, user or folder that could be read as a flag or a path is refused, in a config and in a job', (t) => {
  for (const host of ['-v', 'ci@-v', 'a b', 'files/x', 'files:0', 'files::src']) {
    assert.throws(() => load(t, { host }, 'ssh'), /has no valid (host|port)/);
  }
  assert.throws(() => load(t, { host: 'files', user: 'ci -v' }, 'ssh'), /has no valid user/);
  const good = { transport: 'ssh', host: 'files', folder: 'a', digest: 'd' };
  assert.ok(source.safeParse(good).success);
  for (const bad of [{ host: '-v' }, { user: '-v' }, { folder: '..' }, { folder: 'a/b' }]) {
    assert.equal(source.safeParse({ ...good, ...bad }).success, false);
  }
});
