import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { freePort, privateSshd, rsyncDaemon } from '../support/file-servers.ts';
import { assertExit, onEnd, project, tempFolder, until, writeFiles } from '../support/project.ts';
import { describeTree } from '../support/tree.ts';

const TRIVIAL = { command: ['sh', '{file}'], files: ['*.sh'] };
const uploadsIn = (store) =>
  fs.existsSync(store) ? fs.readdirSync(store).filter((name) => /\.[\da-f]{12}$/.test(name)) : [];

for (const [transport, startServer] of Object.entries({ anonymous: rsyncDaemon, ssh: privateSshd })) {
  test(`${transport}: the tree arrives exactly, and a second run sends only changes and replaces the first`, async (t) => {
    const { config, env, store } = await startServer(t);
    const seen = tempFolder(t, 'seen');
    const p = project(t, {
      'gorgon.json': { ...TRIVIAL, ...config },
      'gorgon_secret.json': {},
      'data/größe [1]\n.bin': randomBytes(1e6),
      'data/same-size.txt': 'one',
      'data/deleted.txt': '',
      'data/run': '',
      'data/locked/file': '',
      'copy.sh': `cp -a . ${seen}/$(cat data/same-size.txt) && echo spoiled | tee data/left-over >> data/run`,
    });
    const data = (path = '') => join(p.dir, 'data', path);
    fs.mkdirSync(data('empty'));
    fs.chmodSync(data('run'), 0o750);
    fs.chmodSync(data('locked'), 0o555);
    fs.symlinkSync('run', data('link'));
    fs.symlinkSync('../../../../../elsewhere', data('outside'));
    fs.symlinkSync('/no/such/place', data('absolute'));
    onEnd(t, () => execFileSync('chmod', ['-R', 'u+rwX', join(p.dir, '..')]));
    const pool = cluster(t);
    await pool.listener('box', { env });
    const inodeOf = (upload) => fs.statSync(join(store, upload, 'data/größe [1]\n.bin')).ino;

    assertExit(await p.start(pool.flags, { env }), 0);
    assert.deepEqual(describeTree(join(seen, 'one/data')), describeTree(data()));
    const [first] = uploadsIn(store);
    assert.deepEqual(fs.readdirSync(join(store, first)), ['copy.sh', 'data', 'gorgon.json']);
    assert.equal(fs.statSync(store).mode & 0o777, 0o700);
    // Held open, the inode cannot be given to a new file.
    const held = fs.openSync(join(store, first, 'data/größe [1]\n.bin'));
    onEnd(t, () => fs.closeSync(held));

    const killed = 'gone_app.000000000000.000000000000';
    writeFiles(store, { [`${killed}.busy`]: '', 'notes.txt': '' });
    fs.utimesSync(join(store, `${killed}.busy`), 1000, 1000);
    p.write({ 'data/same-size.txt': 'two' });
    fs.rmSync(data('deleted.txt'));
    fs.chmodSync(data('run'), 0o700);
    assertExit(await p.start(pool.flags, { env }), 0);
    assert.deepEqual(describeTree(join(seen, 'two/data')), describeTree(data()));
    const second = uploadsIn(store).find((name) => name !== first);
    assert.deepEqual(
      new Set(fs.readdirSync(store)),
      new Set([second, `${second}.busy`, `${second}.done`, 'notes.txt']),
    );
    assert.equal(inodeOf(second), fs.fstatSync(held).ino);
  });
}

test('a job keeps its source while a later job of the same project comes and goes', async (t) => {
  const { config, store } = await rsyncDaemon(t);
  const seen = join(tempFolder(t), 'seen');
  const p = project(t, {
    'gorgon.json': { ...TRIVIAL, ...config },
    value: 'early\n',
    'a.sh': `cat value >> ${seen}`,
  });
  const [slow, quick] = [cluster(t), cluster(t)];
  const early = p.begin([...slow.flags, '--wait', '120']);
  await quick.listener('quick');
  await until(() => uploadsIn(store).length === 1, 'the first upload');
  p.write({ value: 'later\n' });
  assertExit(await p.start(quick.flags), 0);
  await slow.listener('slow');
  assertExit(await early.finished, 0);
  assert.equal(fs.readFileSync(seen, 'utf8'), 'later\nearly\n');
});

test('a wrong or unknown host key ends the run with exit code 2, whatever the ssh config allows', async (t) => {
  const { config, env, store, knowing } = await privateSshd(t);
  const p = project(t, { 'gorgon.json': { ...TRIVIAL, ...config }, 'a.sh': '' });
  const pool = cluster(t);
  for (const key of ['other', undefined]) {
    const refused = await p.start(pool.flags, { env: knowing(key) });
    assertExit(refused, 2);
    assert.match(refused.output, /Host key verification failed[^]*known_hosts/);
  }
  assert.equal(fs.existsSync(store), false);

  await pool.listener('box', { env: knowing('other') });
  const unfetched = await p.start([...pool.flags, '--wait', '5'], { env });
  assertExit(unfetched, 2);
  assert.match(unfetched.output, /Could not fetch the source[^]*Host key verification failed/);
});

test("a file server that is down ends the run with exit code 2 and rsync's words", async (t) => {
  const config = { ...TRIVIAL, file_server: { host: `127.0.0.1:${await freePort()}` } };
  const p = project(t, { 'gorgon.json': config, 'a.sh': '' });
  const result = await p.start(cluster(t).flags);
  assertExit(result, 2);
  assert.match(result.output, /rsync: .*Connection refused[^]*gorgon start_rsync/);
});

test('source that was changed on the file server is refused, and nothing of it runs', async (t) => {
  const { config, store } = await rsyncDaemon(t);
  const ran = join(tempFolder(t), 'ran');
  const p = project(t, { 'gorgon.json': { ...TRIVIAL, ...config }, 'a.sh': `touch ${ran}` });
  const pool = cluster(t);
  const run = p.begin([...pool.flags, '--wait', '120']);
  await run.printed(/1 file/);
  writeFiles(join(store, uploadsIn(store)[0]), { 'node_modules/.cache/planted.js': '' });
  await pool.listener('box');

  const refused = await run.finished;
  assertExit(refused, 2);
  assert.match(refused.stderr, /is not what the originator uploaded/);
  assert.equal(fs.existsSync(ran), false);
});
