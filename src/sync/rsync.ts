// Starts and stops rsync, and knows its flags, exit codes and patterns.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { deferred, within } from '../base/async/async.ts';
import { errorCode, explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { describeExit } from '../base/process/describe-exit.ts';
import { endTree } from '../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker } from '../base/process/environment.ts';
import { clip } from '../base/text/text.ts';

/** Links, modes, folders, mtimes, and comparison by content. */
export const EXACT_COPY = '-lprtc';

/**
 * rsync's exit code when a file went away while it worked, such as an editor's or one that another job
 * removed.
 */
export const VANISHED = 24;

export const isDiskFull = (errorText: string): boolean => /No space left|quota exceeded/i.test(errorText);

export interface RsyncExit {
  code: number | null;
  /** What it wrote to stderr, or else how it ended. */
  errorText: string;
}

export interface Rsync {
  /** It also has pipes on descriptors 3 and 4, for the bridge in receive.ts. */
  child: ChildProcessWithoutNullStreams;
  exited: Promise<RsyncExit>;
  /** Whether it has written to stderr, as it does for every error and warning. */
  hasComplained: () => boolean;
  /** Ends rsync and the processes that it started, unless it has succeeded. */
  stop: () => Promise<void>;
}

const ERROR_TEXT_CHARS = 2000;
const GRACE_MS = 1000;

/**
 * Not through runCommand: callers need rsync's raw streams, and this is on the critical path of every run.
 */
export async function startRsync(args: string[], cwd: string, env: NodeJS.ProcessEnv): Promise<Rsync> {
  const marker = newMarker(env[MARKER_VARIABLE]);
  // These would change the protocol at one end only.
  const neutral = Object.entries(env).filter(([name]) => !name.startsWith('RSYNC_'));
  const child = spawn('rsync', args, {
    cwd,
    env: { ...Object.fromEntries(neutral), [MARKER_VARIABLE]: marker },
    detached: true,
    stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'pipe'],
  });
  await once(child, 'spawn').catch((error: unknown) => {
    throw cannotStart(error);
  });

  let stderr = '';
  const drained = deferred();
  child.stderr
    .setEncoding('utf8')
    .on('data', (text: string) => (stderr = clip(stderr + text, ERROR_TEXT_CHARS)));
  child.stderr.on('close', drained.resolve);
  const exited = deferred<RsyncExit>();
  child.once('exit', (code, signal) => {
    // The wait for stderr is short, because a child that outlives rsync holds the pipe open.
    void within(code === 0 ? 0 : 200, drained.promise).then(() =>
      exited.resolve({ code, errorText: stderr.trim() || `rsync ${describeExit({ code, signal })}` }),
    );
  });

  const stop = async (): Promise<void> => {
    for (const stream of child.stdio) stream?.destroy();
    if (child.exitCode !== 0) await endTree({ marker, leader: child.pid }, GRACE_MS);
  };
  return { child, exited: exited.promise, hasComplained: () => stderr !== '', stop };
}

/** Passes on rsync's output, with one character for each byte. Resolves at its end. */
export function readOutput({ child }: Rsync, onOutput: (text: string) => void): Promise<void> {
  return new Promise((resolve) =>
    child.stdout.setEncoding('latin1').on('data', onOutput).on('close', resolve),
  );
}

export function cannotStart(cause: unknown): GorgonError {
  if (errorCode(cause) !== 'ENOENT') {
    return new GorgonError(`rsync could not be started: ${explain(cause)}`, { kind: 'sync', cause });
  }
  return new GorgonError('rsync is not installed, or not on PATH.', {
    kind: 'sync',
    hint: 'Install it: `apt install rsync`, `dnf install rsync` or `brew install rsync`.',
    cause,
  });
}

/** A pattern for exactly this path from the top of the tree, or for what `wildcard` matches after it. */
export function anchored(path: string, wildcard = ''): string {
  // To rsync, a backslash is an escape only in a pattern that has a wildcard.
  return `/${wildcard || /[*?[]/.test(path) ? path.replaceAll(/[*?[\\]/g, '\\$&') : path}${wildcard}`;
}
