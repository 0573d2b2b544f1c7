import { spawn, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import { backoff, deferred, onAbort, pause } from '../../../base/async/async.ts';
import { explain, GorgonError } from '../../../base/errors/gorgon-error.ts';
import { boundedFile } from '../../../base/log/bounded-file.ts';
import { openRunLog } from '../../../base/log/logger.ts';
import { describeExit } from '../../../base/process/describe-exit.ts';
import { catchStopSignals } from '../../../base/process/signals.ts';
import { DAEMON_VARIABLE, RESTART_EXIT_CODE } from '../supervision.ts';
import type { DaemonRequest, Up } from './messages.ts';

/** A listener that lasted this long starts the backoff afresh. */
const STEADY_MS = 60_000;
const STDERR_CHARS = 4000;

/** Keeps a listener running until it is told to stop. Throws if the first one never comes up. */
export async function supervise({ args, logFile }: DaemonRequest, onUp: (up: Up) => void): Promise<void> {
  const write = openOutput(logFile);
  const logger = openRunLog(logFile, 'info');
  const { drain, stop } = catchStopSignals();
  const leaving = AbortSignal.any([drain, stop]);
  let child: ChildProcess | undefined;
  onAbort(drain, () => child?.kill('SIGTERM'));
  onAbort(stop, () => child?.kill('SIGQUIT'));

  let wasUp = false;
  for (let failures = 0; !leaving.aborted;) {
    const began = performance.now();
    child = spawn(process.execPath, args, {
      env: { ...process.env, [DAEMON_VARIABLE]: '1' },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    child.once('message', (up: Up) => {
      if (!wasUp) onUp(up);
      wasUp = true;
    });
    const { code, ending, stderr } = await follow(child, write);
    if (!wasUp) throw new GorgonError(stderr.replace(/^error: /, '') || `The listener ${ending}.`);
    if (code === 0 || leaving.aborted) return;
    if (code === RESTART_EXIT_CODE) {
      logger.info({}, 'restarting the listener, as it asked');
      continue;
    }
    logger.error({ stderr }, `the listener ${ending}; starting it again`);
    if (performance.now() - began > STEADY_MS) failures = 0;
    await pause(backoff(failures++), leaving);
  }
}

function openOutput(logFile: string): (text: string) => void {
  try {
    return boundedFile(logFile);
  } catch (error) {
    throw new GorgonError(`Cannot write the log: ${explain(error)}`, { hint: 'Change "log_file".' });
  }
}

/** Copies the listener's log until it has ended. */
async function follow(
  child: ChildProcess,
  write: (text: string) => void,
): Promise<{ code: number | null; ending: string; stderr: string }> {
  let stderr = '';
  if (child.stdout) createInterface(child.stdout).on('line', (line) => write(`${line}\n`));
  child.stderr
    ?.setEncoding('utf8')
    .on('data', (text: string) => (stderr = (stderr + text).slice(-STDERR_CHARS)));
  const ended = deferred<{ code: number | null; ending: string }>();
  child.on('error', (error) =>
    ended.resolve({ code: null, ending: `could not be started (${explain(error)})` }),
  );
  child.on('close', (code, signal) => ended.resolve({ code, ending: describeExit({ code, signal }) }));
  return { ...(await ended.promise), stderr: stderr.trim() };
}
