import { fork } from 'node:child_process';
import { dirname, join, resolve } from 'node:path';
import { deferred, ignore } from '../../../base/async/async.ts';
import { explain, GorgonError } from '../../../base/errors/gorgon-error.ts';
import { builtFile, launcher } from '../../../base/package/own-package.ts';
import { sanitize } from '../../../base/text/sanitize.ts';
import { EXIT } from '../../../cli/exit-codes.ts';
import type { ListenFlags } from '../../../cli/listen.ts';
import { print, printNotice } from '../../../cli/print.ts';
import { loadListener } from '../../../config/listener.ts';
import { LISTENER_FILE, locate } from '../../../config/locate.ts';
import { folderName } from '../../workspace/listener-folder.ts';
import { takeSupervision } from '../supervision.ts';
import type { Orders, Outcome } from './messages.ts';

/** Starts a supervised listener in a session of its own, and returns once it is up or has failed. */
export async function startDaemon(flags: ListenFlags): Promise<number> {
  const request = { ...flags, cwd: process.cwd(), env: process.env };
  const settings = loadListener(request);
  for (const warning of settings.warnings) printNotice('warning', warning);
  const { file, folder } = locate(request, [LISTENER_FILE]);
  const stem = join(settings.workspaceRoot, folderName(settings.name));
  const given = Object.entries({ config: file, cluster: flags.cluster }).filter(([, value]) => value);
  const orders: Orders = {
    args: [launcher(), 'listen', ...given.map(([flag, value]) => `--${flag}=${value}`)],
    pidfile: resolve(flags.pidfile ?? `${stem}.pid`),
    logFile: settings.logFile ?? `${stem}.log`,
  };

  // Not as a flag, which `ps` would show for as long as the listener runs.
  const env = { ...process.env, GORGON_URL: flags.url ?? process.env.GORGON_URL };
  takeSupervision(env);
  const supervisor = fork(builtFile('listener/service/daemon/supervisor.entry.mjs'), [], {
    cwd: file ? dirname(file) : folder,
    env,
    execArgv: [],
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const heard = deferred<Outcome>();
  const fail = (reason: string): void => heard.resolve({ type: 'failed', reason });
  supervisor.on('message', heard.resolve);
  supervisor.on('error', (error) => fail(`The daemon could not be started: ${explain(error)}`));
  supervisor.on('disconnect', () => fail('The daemon was ended before its listener was up.'));
  supervisor.send(orders, ignore);

  const outcome = await heard.promise;
  if (outcome.type === 'failed') throw new GorgonError(outcome.reason);
  if (!outcome.listening) printNotice('warning', outcome.summary);
  const { pidfile, logFile } = orders;
  await print(
    sanitize(`The listener is running as process ${supervisor.pid}.\nPidfile: ${pidfile}\nLog: ${logFile}\n`),
  );
  return EXIT.ok;
}
