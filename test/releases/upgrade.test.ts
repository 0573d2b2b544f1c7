import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { cluster, isAlive } from '../support/cluster.ts';
import { assertExit, onEnd, project, signal, tempFolder, until } from '../support/project.ts';
import { release, supervise } from '../support/releases.ts';
import { FIRST_BINARY, FIRST_ROOT, shellSuite } from './compare.ts';

const env = { GORGON_SECRET: 'Jd8wq3ZrT5vNc7LmX2bHy9KfA4sPe6Gu' };
const FIRST = [process.execPath, FIRST_BINARY];

const SUPERVISORS = {
  'under a supervisor': (t, box, flags) =>
    supervise(t, [...FIRST, 'listen', ...flags], { cwd: box.dir, env }),
  async 'under its listen --daemon'(t, box, flags) {
    assertExit(await box.run([...FIRST, 'listen', '--daemon', ...flags], { env }), 0);
    const pid = Number(box.read('work/old-box.pid'));
    onEnd(t, () => {
      signal(pid, 'SIGQUIT');
      return until(() => !isAlive(pid), 'the daemon to end');
    });
    const twin = await box.gorgon(['listen', '--daemon', ...flags], { env });
    assertExit(twin, 3);
    assert.match(twin.stderr, new RegExp(`already running .* process ${pid}`));
  },
};

/** A listener of the first release, and a project whose install and passing test note their folder. */
async function oldFleet(t, startListener) {
  const { flags } = cluster(t);
  const box = project(t, { 'gorgon_listener.json': { name: 'old-box', workspace_root: 'work' } });
  await startListener(t, box, flags);
  const log = join(tempFolder(t), 'log');
  const note = (what) => `echo "${what} in $PWD" >> ${log}`;
  const config = { retries: 1, job: { install: ['sh', '-c', note('install')] } };
  const app = project(t, shellSuite({ 'good.sh': note('test'), 'bad.sh': 'exit 1' }, config));
  return {
    app,
    flags,
    notes: () => fs.readFileSync(log, 'utf8').trim().split('\n'),
    async gem(from, action) {
      const result = await from.gorgon(['gem', action, ...flags, '--expect', '1'], env);
      assertExit(result, 0);
      return result.stdout;
    },
    async assertRunsJob() {
      const run = await app.start(flags, { env });
      assertExit(run, 1);
      assert.deepEqual(
        [run.file('good.sh').status, run.file('good.sh').attempts[0].listener],
        ['passed', 'old-box'],
      );
    },
  };
}

describe('a listener of the first release', { concurrency: true }, () => {
  for (const [where, startListener] of Object.entries(SUPERVISORS)) {
    test(`${where}, answers ping, takes no job, and runs one in its old workspace after gem install`, async (t) => {
      const { app, flags, gem, notes, assertRunsJob } = await oldFleet(t, startListener);
      assertExit(await app.run([...FIRST, 'start', ...flags], { env }), 1);
      const [installed, tested] = notes();

      const ping = await app.gorgon(['ping', ...flags], { env });
      assertExit(ping, 0);
      assert.match(ping.stdout, /old-box/);
      const refused = await app.start([...flags, '--wait', '2'], { env });
      assertExit(refused, 3);
      assert.match(refused.output, /old-box[^]*gorgon gem install/);

      await gem(release(t, '1.1.0'), 'install');
      await assertRunsJob();
      assert.deepEqual(notes(), [installed, tested, tested]);
      assert.match((await app.run([...FIRST, 'ping', ...flags], { env })).stdout, /old-box +1\.1\.0/);
    });
  }

  test('that its own gem has upgraded is upgraded again, and goes back to its base installation', async (t) => {
    const { gem, assertRunsJob } = await oldFleet(t, SUPERVISORS['under a supervisor']);
    const next = release(t, '1.1.0');
    await gem(release(t, '1.0.1', {}, FIRST_ROOT), 'install');
    assert.match(await gem(next, 'list'), /Runs 1\.0\.1.*base installation is 1\.0\.0/);

    assert.match(await gem(next, 'install'), /from 1\.0\.1 to 1\.1\.0/);
    assert.match(await gem(next, 'list'), /Runs 1\.1\.0.*base installation is 1\.0\.0/);
    await assertRunsJob();

    // Now this release writes the pointer, and the first one reads it.
    await gem(release(t, '1.2.0'), 'install');
    assert.match(await gem(next, 'list'), /Runs 1\.2\.0/);
    assert.match(await gem(next, 'uninstall'), /from 1\.2\.0 to 1\.0\.0/);
    assert.match(await gem(next, 'list'), /Runs 1\.0\.0/);
  });
});
