// Starts and stops the rsync daemon of `gorgon start_rsync`.
// A daemon is known by the random marker in its environment, never by a process id, which may be reused.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pause } from '../../base/async/async.ts';
import { errorCode, explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { endTree } from '../../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker } from '../../base/process/environment.ts';
import { processTable } from '../../base/process/process-table.ts';
import { requireModernRsync } from '../rsync-version.ts';
import { cannotStart } from '../rsync.ts';
import { entriesOf } from '../tree.ts';
import { TIMING } from '../tunnel.ts';
import type { AccessRules } from './access.ts';
import { MODULE } from './remote.ts';

export interface DaemonRequest extends AccessRules {
  port: number;
  /** Absolute. */
  dir: string;
  /** Holds a folder `<port>-<marker>` for each daemon. */
  records: string;
  env: NodeJS.ProcessEnv;
}

const START_MS = 20_000;

/** Returns the served folder, once the daemon answers. */
export async function startDaemon(request: DaemonRequest): Promise<string> {
  const { address, port, records, env } = request;
  await checkPort(request);
  const asRoot = process.getuid?.() === 0;
  const marker = newMarker();
  const record = join(records, `${port}-${marker}`);
  const [config, errors] = [join(record, 'rsyncd.conf'), join(record, 'stderr')];
  try {
    await requireModernRsync('file server', env);
    const folder = servedFolder(request.dir, asRoot);
    fs.mkdirSync(record, { recursive: true, mode: 0o700 });
    fs.writeFileSync(config, daemonConfig(request, asRoot));
    const stderr = fs.openSync(errors, 'a');
    const args = ['--daemon', '--no-detach', `--config=${config}`, `--address=${address}`, `--port=${port}`];
    const child = spawn('rsync', args, {
      cwd: '/',
      env: { ...env, [MARKER_VARIABLE]: marker, [FOLDER_VARIABLE]: folder },
      detached: true,
      stdio: ['ignore', 'ignore', stderr],
    });
    fs.closeSync(stderr);
    await once(child, 'spawn').catch((error: unknown) => Promise.reject(cannotStart(error)));
    if (await waitUntilAnswering(child, request)) return folder;
    throw new Error(fs.readFileSync(errors, 'utf8').trim() || 'rsync did not answer. See the system log.');
  } catch (error) {
    await endTree({ marker });
    if (fs.existsSync(record)) fs.rmSync(record, { recursive: true });
    if (error instanceof GorgonError) throw new GorgonError(error.message, { hint: error.hint });
    throw new GorgonError(`Could not start the file server: ${explain(error)}`, { cause: error });
  }
}

/** Returns the ports of the daemons that were running. */
export async function stopDaemons(records: string, only: number | undefined): Promise<number[]> {
  const stopped: number[] = [];
  for (const { name } of entriesOf(records)) {
    const [, port, digits] = /^(\d+)-([\da-f]{16})$/.exec(name) ?? [];
    if (!digits || (only !== undefined && Number(port) !== only)) continue;
    const marker = `${digits}/`;
    const isRunning = (): boolean => processTable().some((row) => row.marker === marker);
    if (isRunning()) stopped.push(Number(port));
    await endTree({ marker });
    if (isRunning()) throw new GorgonError(`The file server on port ${port} did not end when it was killed.`);
    fs.rmSync(join(records, name), { recursive: true, force: true });
  }
  return stopped;
}

/** A folder of its own, so that nothing else in the given one is served. */
function servedFolder(dir: string, asRoot: boolean): string {
  fs.mkdirSync(dir, { recursive: true });
  const folder = join(fs.realpathSync(dir), 'gorgon-file-server');
  const owner = asRoot ? NOBODY : process.getuid?.();
  if (!fs.lstatSync(folder, { throwIfNoEntry: false })) {
    fs.mkdirSync(folder, { mode: 0o700 });
    if (asRoot) fs.lchownSync(folder, NOBODY, NOBODY);
  }
  const stats = fs.lstatSync(folder);
  if (stats.isDirectory() && stats.uid === owner) return folder;
  throw new GorgonError(`${folder} is a link, a file or another user's folder, so it is not served.`, {
    hint: 'Remove it, or give another folder.',
  });
}

/** rsync would tell only the system log why it cannot listen. */
async function checkPort({ address, port }: DaemonRequest): Promise<void> {
  const probe = createServer().listen(port, address);
  await once(probe, 'listening').catch((error: unknown) => {
    throw new GorgonError(`Could not start the file server: ${explain(error)}`, {
      hint:
        errorCode(error) === 'EADDRINUSE'
          ? 'If a file server is running there, `gorgon stop_rsync` ends it. Otherwise choose another --port.'
          : 'Give an --address that this machine has, and a --port that you may use.',
    });
  });
  await once(probe.close(), 'close');
}

async function waitUntilAnswering(child: ChildProcess, { address, port }: DaemonRequest): Promise<boolean> {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  const signal = AbortSignal.timeout(START_MS);
  while (child.exitCode === null && child.signalCode === null && !signal.aborted) {
    const socket = connect({ host, port });
    // A refused connection means that it is not listening yet. The caller reports it if it never does.
    const greeting = await once(socket, 'data', { signal }).then(String, () => '');
    socket.destroy();
    if (greeting.startsWith('@RSYNCD:')) return true;
    await pause(20);
  }
  return false;
}

/** The path reaches rsync as a variable, because its config has no way to quote one. */
const FOLDER_VARIABLE = 'GORGON_RSYNC_FOLDER';
/** Started by root, the daemon stores files as `nobody`. */
const NOBODY = 65_534;

const FOLLOW_LINKS = 'copy-links copy-unsafe-links copy-dirlinks keep-dirlinks munge-links no-munge-links';

function daemonConfig({ allowed }: AccessRules, asRoot: boolean): string {
  return [
    'reverse lookup = no',
    `[${MODULE}]`,
    `path = %${FOLDER_VARIABLE}%`,
    'read only = no',
    'list = no',
    `hosts allow = ${allowed.join(' ') || '127.0.0.0/8 ::1'}`,
    'hosts deny = *',
    `timeout = ${TIMING.stallMs / 1000}`,
    // A link is stored with a target that leads nowhere, and is handed back as it was sent.
    'munge symlinks = yes',
    `refuse options = ${FOLLOW_LINKS}`,
    ...(asRoot ? ['use chroot = yes', `uid = ${NOBODY}`, `gid = ${NOBODY}`] : ['use chroot = no']),
    '',
  ].join('\n');
}
