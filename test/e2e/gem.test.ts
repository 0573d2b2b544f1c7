import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { RESTART_EXIT_CODE } from '../../src/listener/service/supervision.ts';
import { cluster, commandOf, descendantsOf } from '../support/cluster.ts';
import { assertExit, project, ROOT, tempFolder, until, writeFiles } from '../support/project.ts';
import { installGlobally, release, supervise } from '../support/releases.ts';

const SECRET = 'c8Jq2vXw5nTz7RbK4mYd9HsF3gLp6aEu';

/** Its one file runs until `gate` exists. */
function gatedShop(t) {
  const signs = tempFolder(t, 'signs');
  const shop = project(t, {
    'gorgon.json': {
      command: [process.execPath, '{file}'],
      files: ['*.test.cjs'],
      env: { SIGNS: signs },
      job: { callbacks: { after_sync: 'after-sync.ts' } },
    },
    'after-sync.ts': `enum Needs { Tsx }; export default (): void => void Needs.Tsx;`,
    'gated.test.cjs': `
      const fs = require('node:fs');
      fs.writeFileSync(process.env.SIGNS + '/running', '');
      setInterval(() => fs.existsSync(process.env.SIGNS + '/gate') && process.exit(0), 25);`,
  });
  return {
    ...shop,
    running: () => until(() => fs.existsSync(join(signs, 'running')), 'the file to run'),
    open: () => writeFiles(signs, { gate: '' }),
  };
}

const versionsIn = (dir, name) =>
  fs.readdirSync(join(dir, 'work', '.versions', name)).filter((entry) => /^[0-9a-f]+$/.test(entry));

describe('gem', { concurrency: true }, () => {
  test('upgrades two supervised listeners, and a broken package leaves both serving', async (t) => {
    const pool = cluster(t);
    const shelf = tempFolder(t, 'shelf');
    const next = release(t, '1.1.0');
    // It passes for whole until it tries to listen.
    const main = fs.readFileSync(join(ROOT, 'dist/cli/launch.entry.cjs'), 'utf8');
    const broken = release(t, '1.2.0', {
      'dist/cli/launch.entry.cjs': `if (process.argv[2] === 'listen') throw new Error('a bad build');\n${main}`,
    });
    const [first, third] = await Promise.all([release(t, '1.0.0').pack(), release(t, '1.3.0').pack(shelf)]);
    const boxes = await Promise.all(
      ['box-1', 'box-2'].map(async (name) => {
        const dir = tempFolder(t, name);
        const binary = await installGlobally(t, dir, first);
        fs.symlinkSync(join(ROOT, 'node_modules/tsx'), join(dir, 'lib/node_modules/tsx'));
        const config = { name, secret: SECRET, worker_slots: 1, workspace_root: 'work' };
        writeFiles(dir, { 'box.json': { ...config, package: join(shelf, 'gorgon-{version}.tgz') } });
        const env = { npm_config_offline: 'true', npm_config_cache: join(dir, 'npm') };
        const command = [binary, 'listen', '--config', 'box.json', ...pool.flags];
        return Object.assign(await supervise(t, command, { cwd: dir, env }), { name, dir });
      }),
    );
    const [flags, env] = [[...pool.flags, '--expect', '2'], { GORGON_SECRET: SECRET }];
    const gem = (from, ...args) => from.gorgon(['gem', ...args, ...flags], env);
    async function assertFleet(versions, restarts) {
      const { stdout } = await next.gorgon(['ping', '--json', ...flags], env);
      assert.deepEqual(
        JSON.parse(stdout).listeners.map(({ version }) => version),
        versions,
      );
      for (const { exits } of boxes) assert.deepEqual(exits, Array(restarts).fill(RESTART_EXIT_CODE));
    }

    const upgrade = await gem(next, 'install');
    assertExit(upgrade, 0);
    for (const { name } of boxes)
      assert.match(
        upgrade.stdout,
        RegExp(`${name}: started[^]*${name}: completed\n  Switched from 1.0.0 to 1.1.0`),
      );
    assert.match(upgrade.stdout, /^2 started · 2 completed · 2 restarted$/m);
    await assertFleet(['1.1.0', '1.1.0'], 1);

    const refused = await gem(broken, 'update');
    assertExit(refused, 1);
    assert.match(refused.stdout, /box-2: failed\n {2}Version 1.2.0 does not start[^]*a bad build/);
    assert.match(refused.stdout, /^2 started · 0 completed · 2 failed$/m);
    await assertFleet(['1.1.0', '1.1.0'], 1);
    for (const { dir, name } of boxes) assert.equal(versionsIn(dir, name).length, 1);

    const again = await gem(next, 'install');
    assertExit(again, 0);
    assert.match(again.stdout, /Already runs 1.1.0/);
    assert.match(
      (await gem(next, 'list')).stdout,
      /Runs 1.1.0, installed by gem. The base installation is 1.0.0/,
    );

    // A job runs on the new version, and the next upgrade waits for it.
    const shop = gatedShop(t);
    const job = shop.begin(pool.flags, { env });
    await Promise.race([shop.running(), job.finished.then(({ output }) => assert.fail(output))]);
    const managers = boxes.flatMap(({ run }) => descendantsOf(run.pid).map(commandOf));
    assert.match(
      managers.find((command) => command.includes('manage_workers')),
      /\/\.versions\/box-\d\//,
    );
    const fetching = next.spawn(['gem', 'install', '--version', '1.3.0', ...flags], env);
    await fetching.printed(/box-\d: finishing its job first/);
    shop.open();
    assertExit(await job.finished, 0);
    assertExit(await fetching.exited, 0);
    await assertFleet(['1.3.0', '1.3.0'], 2);
    for (const { dir, name } of boxes) assert.equal(versionsIn(dir, name).length, 1);

    fs.writeFileSync(third, 'no tarball');
    const unreadable = await gem(next, 'install', '--version', '1.3.0');
    assertExit(unreadable, 1);
    assert.match(unreadable.stdout, /npm add failed[^]*It still runs 1.3.0/);

    const back = await gem(next, 'uninstall');
    assertExit(back, 0);
    assert.match(back.stdout, /Switched from 1.3.0 to 1.0.0, the base installation/);
    await assertFleet(['1.0.0', '1.0.0'], 3);
    for (const { dir, name } of boxes) assert.deepEqual(versionsIn(dir, name), []);
  });

  test('names each listener that refuses, has another secret or dies midway, and ends', async (t) => {
    const pool = cluster(t);
    const [doomed] = await Promise.all([
      pool.listener('doomed'),
      pool.listener('locked', { config: { allow_gem: false } }),
      pool.listener('stranger', { config: { secret: SECRET } }),
    ]);
    // Its trial never ends, which holds the listener in the middle of the install.
    const stuck = release(t, '1.1.0');
    const binary = join(stuck.root, 'bin/gorgon.js');
    const hang = `if (process.env.GORGON_TRIAL) return setInterval(() => {}, 1000);`;
    fs.writeFileSync(binary, fs.readFileSync(binary, 'utf8').replace('\n', `\n${hang}\n`));

    const install = stuck.spawn(['gem', 'install', ...pool.flags]);
    await until(() => descendantsOf(doomed.pid).some((pid) => /trial-/.test(commandOf(pid))), 'the trial');
    doomed.child.kill('SIGKILL');
    const result = await install.exited;

    assertExit(result, 1);
    assert.match(result.stdout, /locked: failed\n {2}Refused: its config has "allow_gem": false/);
    assert.match(result.stdout, /doomed: failed\n {2}It gave no answer/);
    assert.match(result.stderr, /stranger needs the cluster's secret/);
    assert.match(result.stdout, /^2 started · 0 completed · 2 failed · 1 left out for the secret$/m);
    const revived = await pool.listener('doomed', { dir: doomed.dir });
    assert.notEqual(revived.log().find(({ msg }) => msg === 'listening').version, '1.1.0');
    assert.deepEqual(versionsIn(doomed.dir, 'doomed'), []);
  });

  test('refuses a bad version or action before it asks anyone, and an empty cluster', async (t) => {
    const shop = project(t, {});
    for (const [args, message] of [
      [['install', '--version', '1.0; touch x'], /is not a version/],
      [['list', '--version', '1.0.0'], /takes no --version/],
      [['push'], /install, update, list, uninstall/],
      [['list', ...cluster(t).flags], /0 listeners .* answered/],
    ]) {
      const result = await shop.gorgon(['gem', ...args]);
      assertExit(result, 3);
      assert.match(result.stderr, message);
    }
  });
});
