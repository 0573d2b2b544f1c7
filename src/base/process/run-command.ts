import { deferred, onAbort, TIMED_OUT, within } from '../async/async.ts';
import { LIMITS } from '../limits.ts';
import { describeExit } from './describe-exit.ts';
import { endTree } from './end-tree.ts';
import { MARKER_VARIABLE, newMarker } from './environment.ts';
import { withLimitMarker } from './limit-marker.ts';

export interface CommandOptions {
  cwd: string;
  /** The whole environment. A marker in it becomes the parent of this command's. */
  env: NodeJS.ProcessEnv;
  timeoutMs: number;
  signal: AbortSignal;
  /** How much of the output's end to keep. */
  outputChars?: number;
}

export interface CommandResult {
  ok: boolean;
  exitCode: number | undefined;
  /** The program is not on PATH. */
  missing: boolean;
  /** Such as `it exited with code 1`. */
  ending: string;
  /** The end of stdout and stderr together. */
  output: string;
}

/** Runs a command to its end and leaves none of its processes behind. Throws only when aborted. */
export async function runCommand(
  command: readonly string[],
  options: CommandOptions,
): Promise<CommandResult> {
  const { cwd, timeoutMs, signal, outputChars = LIMITS.outputChars } = options;
  const { execa } = await import('execa');
  signal.throwIfAborted();
  const marker = newMarker(options.env[MARKER_VARIABLE]);
  const env = { ...options.env, [MARKER_VARIABLE]: marker };
  const [program, ...args] = withLimitMarker([command[0] ?? '', ...command.slice(1)], marker, { cwd, env });
  const child = execa(program, args, {
    cwd,
    env,
    extendEnv: false,
    detached: true,
    stdin: 'ignore',
    all: true,
    buffer: false,
    reject: false,
  });
  let output = '';
  child.all
    .setEncoding('utf8')
    .on('data', (chunk: string) => (output = (output + chunk).slice(-outputChars)));

  // Not execa's own promise alone: it also waits for a background child that holds the pipes open.
  const over = deferred();
  child.once('exit', () => over.resolve());
  void child.then(() => over.resolve());
  const release = onAbort(signal, over.resolve);
  const timedOut = (await within(timeoutMs, over.promise)) === TIMED_OUT;
  release();
  await endTree({ marker, leader: child.pid });
  await within(1000, child);
  child.stdout.destroy();
  child.stderr.destroy();
  const result = await child;
  signal.throwIfAborted();

  const started = child.pid !== undefined;
  let ending = `it ${describeExit({ code: result.exitCode, signal: result.signal })}`;
  if (timedOut) ending = `it was still running after ${timeoutMs / 1000} s`;
  else if (!started) ending = `it could not be started (${result.code})`;
  const { exitCode } = result;
  return { ok: exitCode === 0 && !timedOut, exitCode, missing: result.code === 'ENOENT', ending, output };
}
