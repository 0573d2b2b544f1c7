import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { explain, GorgonError } from '../../../base/errors/gorgon-error.ts';
import { lock } from '../../../base/fs/lock.ts';

/**
 * Writes this process's id, and returns the way to remove it. A lock beside the file says whether its
 * owner lives: after a crash or a reboot, the old number may be any other process's.
 */
export async function claimPidfile(file: string): Promise<() => void> {
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    const held = (): string => (existsSync(file) ? readFileSync(file, 'utf8').trim() : '');
    // A power cut can leave zero bytes in place of the digits.
    if (!/^[\d\0]*$/.test(held())) throw new Error('it holds something other than a process id');
    const unlock = await lock(join(realpathSync(dirname(file)), `${basename(file)}.lock`));
    if (!unlock) {
      const pid = held();
      throw new GorgonError(`A listener is already running with ${file}${pid && `, as process ${pid}`}.`, {
        hint: `${pid ? `Stop it with "kill ${pid}"` : 'Stop it'}, or give another listener its own --pidfile.`,
      });
    }
    writeFileSync(file, `${process.pid}\n`);
    return () => {
      rmSync(file, { force: true });
      unlock();
    };
  } catch (error) {
    if (error instanceof GorgonError) throw error;
    throw new GorgonError(`Cannot use ${file} as the pidfile: ${explain(error)}.`, {
      hint: 'Give --pidfile a path of its own, in a folder that this user may write.',
    });
  }
}
