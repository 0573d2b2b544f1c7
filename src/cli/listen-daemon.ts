// `gorgon listen --daemon`.
import { dirname, join, resolve } from 'node:path';
import { launcher } from '../base/package/own-package.ts';
import { sanitize } from '../base/text/sanitize.ts';
import { loadListener } from '../config/listener.ts';
import { LISTENER_FILE, locate } from '../config/locate.ts';
import { startDaemon } from '../listener/service/daemon/start-daemon.ts';
import { takeSupervision } from '../listener/service/supervision.ts';
import { folderName } from '../listener/workspace/listener-folder.ts';
import { EXIT } from './exit-codes.ts';
import type { ListenFlags } from './listen.ts';
import { print, printNotice } from './print.ts';

export async function listenAsDaemon(flags: ListenFlags): Promise<number> {
  const request = { ...flags, cwd: process.cwd(), env: process.env };
  const settings = loadListener(request);
  for (const warning of settings.warnings) printNotice('warning', warning);
  const { file, folder } = locate(request, [LISTENER_FILE]);
  const stem = join(settings.workspaceRoot, folderName(settings.name));
  const given = Object.entries({
    config: file,
    cluster: flags.cluster,
    'idle-timeout': flags.idleTimeout?.toString(),
  });
  const valued = given.flatMap(([flag, value]) => (value ? `--${flag}=${value}` : []));
  const args = [launcher(), 'listen', ...valued, ...(flags.once ? ['--once'] : [])];
  const pidfile = resolve(flags.pidfile ?? `${stem}.pid`);
  const logFile = settings.logFile ?? `${stem}.log`;
  // The URL goes in a variable, since `ps` would show a flag for as long as the listener runs.
  const env = { ...process.env, GORGON_URL: flags.url ?? process.env.GORGON_URL };
  takeSupervision(env);

  const up = await startDaemon({ args, pidfile, logFile }, file ? dirname(file) : folder, env);
  if (!up.listening) printNotice('warning', up.summary);
  await print(
    sanitize(`The listener is running as process ${up.pid}.\nPidfile: ${pidfile}\nLog: ${logFile}\n`),
  );
  return EXIT.ok;
}
