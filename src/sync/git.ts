// Runs git for the source copy.
import { execFile } from 'node:child_process';
import { ignore } from '../base/async/async.ts';
import { errorCode } from '../base/errors/gorgon-error.ts';

export interface GitOptions {
  cwd: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  input?: Buffer | string;
}

export interface GitAnswer {
  ok: boolean;
  output: Buffer;
}

const LIMITS = { timeout: 10_000, maxBuffer: 256e6 };
/** None of the user's hooks or daemons is to start for a look at the repository. */
const QUIET = ['-c', 'core.hooksPath=/dev/null', '-c', 'core.fsmonitor=false'];

/** Not `ok` if git is missing or says no, as outside a checkout. Throws if it does not finish. */
export function git(args: string[], { input, ...options }: GitOptions): Promise<GitAnswer> {
  return new Promise((resolve, reject) => {
    const child = execFile(
      'git',
      [...QUIET, ...args],
      { ...options, ...LIMITS, encoding: 'buffer' },
      (error, output) => {
        const code = errorCode(error);
        if (!error || typeof code === 'number' || code === 'ENOENT' || code === 'EACCES')
          resolve({ ok: !error, output });
        else reject(error);
      },
    );
    // If git stops reading, its exit code says why.
    child.stdin?.on('error', ignore).end(input);
  });
}
