import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { freePort, privateSshd, rsyncDaemon } from '../support/file-servers.ts';
import { withOpenrsync } from '../support/openrsync.ts';
import { assertExit, project, tempFolder, userEnv } from '../support/project.ts';
import { withPrograms } from '../support/tree.ts';

const TRIVIAL = { command: ['sh', '{file}'], files: ['*.sh'] };

describe('openrsync', { concurrency: true }, () => {
  for (const transport of ['anonymous', 'ssh']) {
    test(`on the originator, it uploads to a file server and removes the last upload: ${transport}`, async (t) => {
      const { config, env, store } = await (transport === 'ssh' ? privateSshd(t) : rsyncDaemon(t));
      const p = project(t, { 'gorgon.json': { ...TRIVIAL, ...config }, 'a.sh': 'exit 1' });
      const pool = cluster(t);
      await pool.listener('box', { env });
      const mac = withOpenrsync(t, env);

      assertExit(await p.start(pool.flags, { env: mac }), 1);
      const first = fs.readdirSync(store);
      p.write({ 'a.sh': 'exit 0' });
      assertExit(await p.start(pool.flags, { env: mac }), 0);
      assert.deepEqual(
        fs.readdirSync(store).map((name) => first.includes(name)),
        [false, false, false],
      );
    });
  }

  test('on a listener it is refused, like an rsync before 3.1, by a job, by doctor and in the log', async (t) => {
    const pool = cluster(t);
    const dir = tempFolder(t);
    const [mended, asked] = [join(dir, 'mended'), join(dir, 'asked')];
    const rsync = `
      test "$1" != --version || echo once >> ${asked}
      test -e ${mended} && exec rsync "$@"
      echo 'rsync  version 3.0.9  protocol version 30'`;
    const [mac] = await Promise.all([
      pool.listener('mac', { env: withOpenrsync(t) }),
      pool.listener('old', { env: withPrograms(t, userEnv(t), { rsync }) }),
    ]);
    await mac.printed(/is openrsync.*cannot take jobs/);
    const p = project(t, { 'gorgon.json': TRIVIAL, 'a.sh': '' });

    const [run, doctor] = await Promise.all([
      p.start([...pool.flags, '--wait', '3']),
      // Beside a listener's config, it also judges this machine's rsync as a listener's.
      p.gorgon(['doctor', '--config', join(mac.dir, 'gorgon_listener.json')], { env: withOpenrsync(t) }),
    ]);
    assertExit(run, 2);
    assert.match(
      run.stderr,
      /mac: A listener needs rsync 3.1 or later, and \S+ is openrsync.\n.*brew install/,
    );
    assert.match(run.stderr, /old: A listener needs .* is rsync 3.0.9/);
    assertExit(doctor, 3);
    for (const subject of ['rsync', 'mac', 'old'])
      assert.match(doctor.stdout, RegExp(`^FAIL +${subject} +A listener needs rsync 3.1`, 'm'));

    // A new rsync is noticed without a restart, and from then on no job asks for its version.
    fs.writeFileSync(mended, '');
    fs.rmSync(asked);
    for (let job = 0; job < 2; job++) assertExit(await p.start(pool.flags), 0);
    assert.equal(fs.readFileSync(asked, 'utf8'), 'once\n');
  });

  test('start_rsync refuses it', async (t) => {
    const env = { ...withOpenrsync(t), XDG_STATE_HOME: tempFolder(t) };
    const result = await project(t, {}).gorgon(['start_rsync', '.', '--port', `${await freePort()}`], {
      env,
    });
    assertExit(result, 3);
    assert.match(result.stderr, /A file server needs rsync 3.1 or later.*openrsync/);
  });
});
