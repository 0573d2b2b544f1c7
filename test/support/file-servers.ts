import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { findProgram } from '../../scripts/system-packages.js';
import { assertExit, BINARY, launch, onEnd, tempFolder, userEnv, writeFiles } from './project.ts';
import { withPrograms } from './tree.ts';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Runs commands of the binary with a state folder of their own, and stops their daemons at the end. */
export function daemonOwner(t) {
  const home = tempFolder(t, 'owner');
  const env = { XDG_STATE_HOME: join(home, 'state') };
  const command = [process.execPath, BINARY];
  const gorgon = (...args) => launch(t, [...command, ...args], { cwd: home, env }).exited;
  onEnd(t, () => execFileSync(process.execPath, [BINARY, 'stop_rsync'], { env: userEnv(t, env) }));
  return { home, gorgon };
}

export async function rsyncDaemon(t, flags = []) {
  const { home, gorgon } = daemonOwner(t);
  const port = await freePort();
  const dir = join(home, 'the %HOME% files');
  const started = await gorgon('start_rsync', dir, '--port', String(port), ...flags);
  assertExit(started, 0);
  const served = join(dir, 'gorgon-file-server');
  return {
    home,
    gorgon,
    port,
    started,
    served,
    url: `rsync://127.0.0.1:${port}/src`,
    store: join(served, 'gorgon-sources'),
    config: { file_server: { host: '127.0.0.1', port } },
  };
}

/** An sshd on loopback. Its keys, its sessions' folder and its clients' config all lie in the test's folder. */
export async function privateSshd(t) {
  const dir = tempFolder(t, 'sshd');
  const port = await freePort();
  const publicKey = (name) => fs.readFileSync(join(dir, `${name}.pub`), 'utf8');
  for (const name of ['host', 'other', 'user']) {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(dir, name)]);
  }
  writeFiles(dir, {
    'home/.keep': '',
    sshd_config: `
      ListenAddress 127.0.0.1:${port}
      HostKey ${dir}/host
      AuthorizedKeysFile ${dir}/user.pub
      PidFile none
      StrictModes no
      PasswordAuthentication no
      KbdInteractiveAuthentication no
      PermitUserRC no
      SetEnv HOME=${dir}/home
      ForceCommand cd ${dir}/home && eval "$SSH_ORIGINAL_COMMAND"\n`,
  });
  // Under root, sshd insists on this empty folder, which its system service would have made.
  if (process.getuid() === 0) fs.mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });
  const sshd = launch(t, [findProgram('sshd') ?? 'sshd', '-De', '-f', join(dir, 'sshd_config')], {
    cwd: dir,
  });
  await sshd.printed(/Server listening/);

  /** An environment whose ssh knows this key for the server, and whose config would accept any. */
  const knowing = (key) => {
    const client = tempFolder(t, 'client');
    writeFiles(client, {
      known_hosts: key ? `[127.0.0.1]:${port} ${publicKey(key)}` : '',
      config: `
        IdentityFile ${dir}/user
        IdentitiesOnly yes
        IdentityAgent none
        UserKnownHostsFile ${client}/known_hosts
        GlobalKnownHostsFile /dev/null
        KexAlgorithms curve25519-sha256
        NoHostAuthenticationForLocalhost yes
        StrictHostKeyChecking no\n`,
    });
    return withPrograms(t, userEnv(t), { ssh: `exec ssh -F ${client}/config "$@"` });
  };
  return {
    knowing,
    env: knowing('host'),
    store: join(dir, 'home', 'gorgon-sources'),
    config: {
      file_server: { host: '127.0.0.1', port, user: userInfo().username },
      job: { sync: { rsync_transport: 'ssh' } },
    },
  };
}
