import { join, resolve } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { withoutSecrets } from '../base/process/environment.ts';
import { sanitize } from '../base/text/sanitize.ts';
import { homeFolder } from '../config/locate.ts';
import { RSYNC_PORT } from '../protocol/file-server.ts';
import { isLoopback, parseAccessRules } from '../sync/file-server/access.ts';
import { startDaemon, stopDaemons } from '../sync/file-server/daemon.ts';
import { bracketed, MODULE } from '../sync/file-server/remote.ts';
import { EXIT } from './exit-codes.ts';
import { print } from './print.ts';

export interface DaemonFlags {
  port?: number;
  address?: string;
  allow?: string[];
}

function recordsFolder(env: NodeJS.ProcessEnv): string {
  return resolve(env.XDG_STATE_HOME || join(homeFolder(env), '.local', 'state'), 'gorgon', 'file-servers');
}

export async function startFileServer(dir: string, flags: DaemonFlags): Promise<number> {
  if (dir === '') throw new GorgonError('The folder must not be empty.', { hint: 'Use . for this one.' });
  const { address, allowed } = parseAccessRules(flags.address, flags.allow ?? []);
  const { port = RSYNC_PORT } = flags;
  const env = withoutSecrets(process.env);
  const records = recordsFolder(env);
  const folder = await startDaemon({ address, allowed, port, dir: resolve(dir), records, env });
  const who = allowed.length > 0 ? `Anyone on ${allowed.join(', ')}` : 'Every user of this machine';
  const lines = [
    `Serving ${folder} at rsync://${bracketed(address)}:${port}/${MODULE}.`,
    `${who} can read, change and delete the source there, with no password and no encryption.`,
    'Listeners run what they fetch from it.',
    isLoopback(address)
      ? 'No other machine can connect. To let some in, give --address and --allow.'
      : 'All other hosts are refused.',
    '`gorgon stop_rsync` ends it.',
  ];
  await print(`${sanitize(lines.join('\n'))}\n`);
  return EXIT.ok;
}

export async function stopFileServers({ port }: DaemonFlags): Promise<number> {
  const stopped = await stopDaemons(recordsFolder(process.env), port);
  const lines = stopped.map((each) => `Stopped the file server on port ${each}.\n`);
  const none = `No file server that you started with start_rsync is running${port ? ` on port ${port}` : ''}.\n`;
  await print(lines.join('') || none);
  return EXIT.ok;
}
