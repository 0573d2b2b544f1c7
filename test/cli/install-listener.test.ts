import assert from 'node:assert/strict';
import fs from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { assertExit, BINARY, project } from '../support/project.ts';

const ME = userInfo().username;
const UNIT = 'gorgon-listener.service';
const CONFIG = { connection: 'amqp://ci:hunter2@127.0.0.1:1', secret: 'f3a91c07be5d48261a9e7c40d2b8' };

/** A machine whose `systemctl` only records its calls, gives SYSTEMD as its version, and fails the call named in FAILING. */
function machine(t, files = { 'gorgon_listener.json': CONFIG }) {
  const box = project(t, {
    ...files,
    'bin/systemctl': `#!/bin/sh
      echo "$*" >> "$CALLS"
      test "$2" != "$FAILING" || { echo "no bus" >&2; exit 1; }
      test "$2" != show || echo "Version=$SYSTEMD"`,
  });
  fs.chmodSync(join(box.dir, 'bin/systemctl'), 0o755);
  const env = {
    PATH: `${box.dir}/bin:${process.env.PATH}`,
    SYSTEMD: '246.6-1ubuntu1',
    CALLS: `${box.dir}/calls`,
    XDG_CONFIG_HOME: `${box.dir}/xdg`,
  };
  const install = (args, more) => box.gorgon(['install_listener', ...args], { env: { ...env, ...more } });
  return { ...box, install, unit: `xdg/systemd/user/${UNIT}` };
}

test('systemd accepts the unit and reads odd paths as they are, and it holds no secret', async (t) => {
  const odd = 'my 100%h ${HOME} "x"';
  const box = machine(t, { [`${odd}/box.json`]: CONFIG });
  const PATH = `/x/node_modules/.bin:.:/opt/${odd}:${dirname(process.execPath)}`;
  const printed = await box.install(['--print', '--run-as', 'daemon', '--config', `${odd}/box.json`], {
    PATH,
  });
  assertExit(printed, 0);
  assert.doesNotMatch(printed.stdout, /hunter2|f3a91c07/);
  assert.match(printed.stdout, /^SuccessExitStatus=75$/m);
  box.write({ [UNIT]: printed.stdout });

  const verify = ['systemd-analyze', 'verify', join(box.dir, UNIT)];
  const verified = await box.run(verify);
  assertExit(verified, 0);
  assert.doesNotMatch(verified.output, /gorgon/);
  // At this level it prints the settings as it has understood them.
  const { stdout } = await box.run(verify, { env: { SYSTEMD_LOG_LEVEL: 'debug' } });
  const understood = stdout.split('\n').map((line) => line.trim().replace(/\/$/, ''));
  for (const line of [
    'Type: notify',
    'NotifyAccess: all',
    'Restart: always',
    'KillMode: mixed',
    'WatchdogSec: 2min',
    'User: daemon',
    `WorkingDirectory: ${box.dir}/${odd}`,
    `Environment: PATH=${[...new Set([`/opt/${odd}`, dirname(process.execPath), '/usr/local/bin', '/usr/bin', '/bin'])].join(':')}`,
  ])
    assert.ok(understood.includes(line), `${line} is not in:\n${stdout}`);
  // `$$` becomes `$` only when the command is run.
  const config = `"${box.dir}/my 100%h \\$\\\${HOME} \\"x\\"/box.json"`;
  const command = understood.find((line) => line.startsWith('Command Line:'));
  assert.ok(command.endsWith(`${BINARY} listen --config ${config}`), command);
});

test("the unit keeps the order of the user's PATH, and a Node that is not on it comes before any other", async (t) => {
  const box = machine(t, { 'gorgon_listener.json': CONFIG, 'old/node': '' });
  fs.chmodSync(join(box.dir, 'old/node'), 0o755);
  const [node, old] = [dirname(process.execPath), join(box.dir, 'old')];
  for (const [PATH, start] of [
    [`/rbenv/shims:${old}:${node}:/opt/bin`, `/rbenv/shims:${old}:${node}:/opt/bin:`],
    [`/rbenv/shims:${old}:/opt/bin`, `/rbenv/shims:${node}:${old}:/opt/bin:`],
  ]) {
    const { stdout } = await box.install(['--print', '--run-as', 'daemon'], { PATH });
    assert.ok(stdout.includes(`Environment="PATH=${start}`), stdout);
  }
});

test("--user writes the user's own unit, enables it and starts it", async (t) => {
  const box = machine(t);
  const result = await box.install(['--user', '--run-as', ME]);
  assertExit(result, 0);
  assert.deepEqual(box.read('calls').trim().split('\n').slice(1), [
    '--user daemon-reload',
    `--user enable ${UNIT}`,
    `--user restart ${UNIT}`,
  ]);
  assert.match(box.read(box.unit), /^WantedBy=default.target$/m);
  assert.doesNotMatch(box.read(box.unit), /^User=/m);
  assert.match(result.stdout, /loginctl enable-linger/);

  const failed = await box.install(['--user', '--run-as', ME], { FAILING: 'restart' });
  assertExit(failed, 3);
  assert.match(failed.stderr, /no bus\n.*journalctl --user -u gorgon-listener/);
});

test("nothing is written without a recent systemd, with a secret that only the shell has, or over another's unit", async (t) => {
  const box = machine(t);
  const own = ['--user', '--run-as', ME];
  for (const [args, env, message] of [
    [own, { FAILING: 'show' }, /gorgon listen --daemon/],
    [own, { SYSTEMD: '245.4-4ubuntu3.24' }, /has systemd 245, and the unit needs 246.*\n.*listen --daemon/],
    [own, { SYSTEMD: 'v239 (239-78.el8)' }, /has systemd 239/],
    [own, { GORGON_SECRET: '0b7e4d19c2a85f36e1d09a7c4b' }, /holds no secret/],
    [['--print', '--run-as', 'a\nUser=root'], {}, /is not a user name/],
  ]) {
    const result = await box.install(args, env);
    assertExit(result, 3);
    assert.match(result.stderr, message);
  }
  assert.equal(box.exists('xdg'), false);

  box.write({ [box.unit]: '[Service]\n' });
  assert.match((await box.install(own)).stderr, /Gorgon did not write it/);
  assert.equal(box.read(box.unit), '[Service]\n');
});

test('the service is never root unless that is asked for', async (t) => {
  const box = machine(t);
  const userOf = async (args, SUDO_USER) =>
    /^User=(.*)/m.exec((await box.install(['--print', ...args], { SUDO_USER })).stdout)?.[1];
  const isRoot = process.getuid() === 0;
  assert.equal(await userOf([], ''), isRoot ? undefined : ME);
  assert.equal(await userOf([], 'ada'), isRoot ? 'ada' : ME);
  assert.equal(await userOf(['--run-as', 'root'], 'ada'), 'root');
});
