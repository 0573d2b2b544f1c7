// `listen --daemon`, for a machine without systemd. The command starts a supervisor in the background
// (supervisor.entry.ts), which holds the pidfile and keeps a listener running (supervise.ts).
import { fork } from 'node:child_process';
import { deferred, ignore } from '../../../base/async/async.ts';
import { explain, GorgonError } from '../../../base/errors/gorgon-error.ts';
import { builtFile } from '../../../base/package/own-package.ts';
import type { DaemonRequest, Outcome, Up } from './messages.ts';

/** Returns once the listener is up, with the supervisor's process id. Throws if it fails to start. */
export async function startDaemon(
  request: DaemonRequest,
  cwd: string,
  env: NodeJS.ProcessEnv,
): Promise<Up & { pid: number | undefined }> {
  const supervisor = fork(builtFile('listener/service/daemon/supervisor.entry.mjs'), [], {
    cwd,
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
  // If sending fails, one of the two handlers above says why.
  supervisor.send(request, ignore);

  const outcome = await heard.promise;
  if (outcome.type === 'failed') throw new GorgonError(outcome.reason);
  return { ...outcome, pid: supervisor.pid };
}
