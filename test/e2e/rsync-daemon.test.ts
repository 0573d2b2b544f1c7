import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { daemonOwner, freePort, rsyncDaemon } from '../support/file-servers.ts';
import { assertExit, launch, processesOf, tempFolder, writeFiles } from '../support/project.ts';

const rsync = (t, ...args) => launch(t, ['rsync', ...args], { cwd: '/' }).exited;

test('start_rsync stays on loopback, says who can write, and stores links that lead nowhere', async (t) => {
  const { started, url, served, port, gorgon } = await rsyncDaemon(t);
  assert.match(started.stdout, /Every user of this machine can read, change and delete/);
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  const listening = fs
    .readFileSync('/proc/net/tcp', 'utf8')
    .match(new RegExp(`\\w+(?=:${hex} \\S+ 0A)`, 'g'));
  assert.deepEqual(listening, ['0100007F']);

  const [tree, outside] = [tempFolder(t), tempFolder(t)];
  writeFiles(tree, { file: 'text' });
  fs.chmodSync(outside, 0o777);
  fs.symlinkSync(outside, join(tree, 'link'));
  assertExit(await rsync(t, '-rl', `${tree}/`, `${url}/tree/`), 0);
  assert.equal(fs.readlinkSync(join(served, 'tree/link')), `/rsyncd-munged/${outside}`);
  assert.notEqual((await rsync(t, join(tree, 'file'), `${url}/tree/link/`)).exitCode, 0);
  assert.deepEqual(fs.readdirSync(outside), []);

  const again = await gorgon('start_rsync', 'other', '--port', String(port));
  assertExit(again, 3);
  assert.match(again.stderr, /already in use[^]*stop_rsync/);
});

test('start_rsync lets in only the hosts allowed', async (t) => {
  const { started, url } = await rsyncDaemon(t, [
    '--address',
    '127.0.0.1',
    '--allow',
    '127.0.0.2,127.0.1.0/24',
  ]);
  assert.match(started.stdout, /Anyone on 127\.0\.0\.2, 127\.0\.1\.0\/24 can read, change and delete/);
  assertExit(await rsync(t, '--address=127.0.0.2', `${url}/`), 0);
  assertExit(await rsync(t, '--address=127.0.1.7', `${url}/`), 0);
  assert.match((await rsync(t, '--address=127.0.0.1', `${url}/`)).stderr, /access denied|Unknown module/);
});

test('start_rsync refuses to serve through a link', async (t) => {
  const { home, gorgon } = daemonOwner(t);
  fs.symlinkSync(tempFolder(t), join(home, 'gorgon-file-server'));
  const result = await gorgon('start_rsync', '.', '--port', String(await freePort()));
  assertExit(result, 3);
  assert.match(result.stderr, /is a link/);
});

test("stop_rsync ends its owner's daemon and no other", async (t) => {
  const [mine, theirs] = [await rsyncDaemon(t), await rsyncDaemon(t)];
  assert.match((await mine.gorgon('stop_rsync', '--port', String(theirs.port))).stdout, /^No file server/);
  assert.equal((await mine.gorgon('stop_rsync')).stdout, `Stopped the file server on port ${mine.port}.\n`);
  assert.ok(processesOf(t).every(({ command }) => command.includes(`--port=${theirs.port}`)));
  assertExit(await rsync(t, `${theirs.url}/`), 0);
  const again = await mine.gorgon('stop_rsync');
  assertExit(again, 0);
  assert.match(again.stdout, /^No file server/);
});
