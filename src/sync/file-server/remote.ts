// Runs rsync against a file server, and explains its failures.
import { text } from 'node:stream/consumers';
import { pause, TIMED_OUT, unlessAborted, within } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { RSYNC_PORT, type FileServer } from '../../protocol/file-server.ts';
import { isDiskFull, startRsync, type RsyncExit } from '../rsync.ts';
import { TIMING } from '../tunnel.ts';

export interface Remote {
  server: FileServer;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

export interface Transfer {
  args: string[];
  cwd: string;
  /** Absent for a whole tree, which may take any time as long as data flows. */
  limitMs?: number;
}

export const MODULE = 'src';
/**
 * The uploads' parent folder, in the ssh account's home or in the daemon's module. Gorgon touches nothing
 * outside it.
 */
const UPLOADS_FOLDER = 'gorgon-sources';
const CONNECT_SECONDS = 15;
const TRIES = 4;
/** A busy sshd drops some of the connections that a large pool opens at once. */
const DROPPED = /Connection reset|Connection closed by|closed by remote host|Broken pipe|max connections/;

/** On the command line, these win over the user's ssh config. */
const SSH_OPTIONS = [
  'BatchMode=yes',
  'StrictHostKeyChecking=yes',
  'NoHostAuthenticationForLocalhost=no',
  'ClearAllForwardings=yes',
  'ControlMaster=no',
  `ConnectTimeout=${CONNECT_SECONDS}`,
  'ServerAliveInterval=15',
];

export const bracketed = (host: string): string => (host.includes(':') ? `[${host}]` : host);

/** rsync's name for the uploads' parent folder, or for one upload in it. */
export function locationOf({ transport, host, port, user }: FileServer, folder?: string): string {
  const path = folder ? `${UPLOADS_FOLDER}/${folder}/` : `${UPLOADS_FOLDER}/`;
  if (transport === 'ssh') return `${bracketed(host)}:${path}`;
  return `rsync://${user ? `${user}@` : ''}${bracketed(host)}:${port ?? RSYNC_PORT}/${MODULE}/${path}`;
}

function transportArguments({ transport, port, user }: FileServer): string[] {
  const stall = `--timeout=${TIMING.stallMs / 1000}`;
  if (transport === 'anonymous') return [stall, `--contimeout=${CONNECT_SECONDS}`];
  const login = [...(port ? ['-p', port] : []), ...(user ? ['-l', user] : [])];
  const ssh = ['ssh', '-aTx', ...SSH_OPTIONS.map((option) => `-o${option}`), ...login, '--'];
  return [stall, `--rsh=${ssh.join(' ')}`];
}

/** Runs rsync against the server, again if the connection is dropped. */
export async function transfer(remote: Remote, request: Transfer): Promise<RsyncExit & { output: string }> {
  for (let tries = 1; ; tries += 1) {
    const result = await transferOnce(remote, request);
    if (result.code === 0 || tries === TRIES || !DROPPED.test(result.errorText)) return result;
    await pause(tries * 500 * (1 + Math.random()), remote.signal);
  }
}

async function transferOnce(
  { server, env, signal }: Remote,
  { args, cwd, limitMs }: Transfer,
): Promise<RsyncExit & { output: string }> {
  signal.throwIfAborted();
  // A listing's times are in the local zone.
  const rsync = await startRsync([...transportArguments(server), ...args], cwd, { ...env, TZ: 'UTC' });
  // With no terminal, rsync would wait here for a daemon's password.
  rsync.child.stdin.end();
  const ended = Promise.all([rsync.exited, text(rsync.child.stdout)]);
  const outcome = await unlessAborted(within(limitMs ?? Infinity, ended), signal).finally(rsync.stop);
  if (outcome !== TIMED_OUT) return { ...outcome[0], output: outcome[1] };
  return { code: null, errorText: `rsync got no answer within ${(limitMs ?? 0) / 1000} s.`, output: '' };
}

export function transferFailure(what: string, server: FileServer, errorText: string): GorgonError {
  return new GorgonError(`Could not ${what} the file server ${server.host}:\n${errorText}`, {
    kind: 'sync',
    hint: hintFor(server, errorText),
  });
}

function hintFor({ transport, host, port, user }: FileServer, errorText: string): string | undefined {
  if (isDiskFull(errorText)) {
    return 'Make room on that disk, or leave large files out with job.sync.exclude.';
  }
  const ssh = `ssh ${port ? `-p ${port} ` : ''}${user ? `${user}@` : ''}${host}`;
  if (/Host key verification failed/.test(errorText)) {
    return `Check the server's key with its owner and put it in known_hosts, so that \`${ssh}\` asks nothing.`;
  }
  if (/Permission denied \((?!13)/.test(errorText)) {
    return `\`${ssh}\` must log in with no prompt: use a key that has no passphrase or is in ssh-agent.`;
  }
  if (/access denied|Unknown module/.test(errorText)) {
    return 'The server must be started by `gorgon start_rsync`, with this machine in --allow.';
  }
  if (!/refused|timed out|no answer|resolve|getaddrinfo|unreachable|No route/i.test(errorText))
    return undefined;
  const reach = 'The originator and every listener must reach it by the name and port in file_server.';
  return transport === 'ssh' ? reach : `Run \`gorgon start_rsync\` there. ${reach}`;
}
