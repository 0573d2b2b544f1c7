import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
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
  const { cwd, signal, outputChars = LIMITS.outputChars } = options;
  signal.throwIfAborted();
  const marker = newMarker(options.env[MARKER_VARIABLE]);
  const env = { ...options.env, [MARKER_VARIABLE]: marker };
  const [program, ...args] = withLimitMarker([command[0] ?? '', ...command.slice(1)], marker, { cwd, env });
  let child: ChildProcess;
  try {
    child = spawn(program, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    if (child.pid === undefined) await once(child, 'spawn');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const ending = `it could not be started (${code})`;
    return { ok: false, exitCode: undefined, missing: code === 'ENOENT', ending, output: '' };
  }
  let output = '';
  const pipes = [child.stdout, child.stderr];
  for (const pipe of pipes)
    pipe?.setEncoding('utf8').on('data', (chunk: string) => (output = (output + chunk).slice(-outputChars)));
  const closed = new Promise((resolve) => child.once('close', resolve));
  try {
    const end = await awaitCommand(child, marker, options);
    // A background child that has escaped may hold the pipes open.
    await within(1000, closed);
    return { ...end, output };
  } finally {
    for (const pipe of pipes) pipe?.destroy();
  }
}

/** Waits for a process that has been started with `marker`, and then ends its tree. Throws only when aborted. */
export async function awaitCommand(
  child: ChildProcess,
  marker: string,
  { timeoutMs, signal }: Pick<CommandOptions, 'timeoutMs' | 'signal'>,
): Promise<Omit<CommandResult, 'output'>> {
  const [exited, over] = [deferred(), deferred()];
  child.once('exit', () => exited.resolve());
  void exited.promise.then(over.resolve);
  const release = onAbort(signal, over.resolve);
  const timedOut = (await within(timeoutMs, over.promise)) === TIMED_OUT;
  release();
  await endTree({ marker, leader: child.pid });
  await within(1000, exited.promise);
  signal.throwIfAborted();

  const exitCode = child.exitCode ?? undefined;
  const ending = timedOut
    ? `it was still running after ${timeoutMs / 1000} s`
    : `it ${describeExit({ code: exitCode, signal: child.signalCode })}`;
  return { ok: exitCode === 0 && !timedOut, exitCode, missing: false, ending };
}
