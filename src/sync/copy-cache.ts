// A project's last source copy is kept, so that the next run copies only what changed. It lies outside the
// project, where no crawler, linter or watcher finds it.
import { createHash, randomBytes } from 'node:crypto';
import { lstatSync, mkdirSync, realpathSync, renameSync, utimesSync } from 'node:fs';
import { hostname, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { errorCode, GorgonError } from '../base/errors/gorgon-error.ts';
import { entriesOf, removeTree } from './tree.ts';

export interface CachedCopy {
  /** Holds the copies of all of this user's projects. */
  cacheFolder: string;
  folder: string;
  release: () => Promise<void>;
}

const KEPT_MS = 7 * 24 * 60 * 60 * 1000;

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** Claims the kept copy by renaming it. Of two runs at once, one wins and the other starts an empty copy. */
export function claimCopy(root: string, env: NodeJS.ProcessEnv): CachedCopy {
  const cacheFolder = openCacheFolder(env.TMPDIR || tmpdir());
  const idle = join(cacheFolder, `idle-${digest(root)}`);
  const mine = join(cacheFolder, ownName());
  if (!tryRename(idle, mine)) mkdirSync(mine, { mode: 0o700 });
  utimesSync(mine, new Date(), new Date());
  const folder = join(mine, 'tree');
  mkdirSync(folder, { recursive: true });

  const release = async (): Promise<void> => {
    if (!tryRename(mine, idle)) {
      // What cannot be removed now is pruned once this process has ended.
      await removeTree(mine).catch(ignore);
    }
    await prune(cacheFolder);
  };
  return { cacheFolder, folder, release };
}

function openCacheFolder(temporary: string): string {
  const uid = process.getuid?.() ?? userInfo().uid;
  const cacheFolder = join(temporary, `gorgon-snapshots-${uid}`);
  mkdirSync(cacheFolder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(cacheFolder);
  if (stats.isDirectory() && stats.uid === uid && (stats.mode & 0o077) === 0)
    return realpathSync(cacheFolder);
  throw new GorgonError(
    `${cacheFolder} is not a folder that only you can read, so no source is copied there.`,
    {
      kind: 'sync',
      hint: 'Remove it, or set TMPDIR to a folder of your own.',
    },
  );
}

/** The name includes the machine's, because containers may share a folder but not their process ids. */
function ownName(): string {
  return `busy-${digest(hostname())}-${process.pid}-${randomBytes(4).toString('hex')}`;
}

/** Removes the copies of killed runs, and of projects that have not run for a week. */
async function prune(cacheFolder: string): Promise<void> {
  for (const { name } of entriesOf(cacheFolder)) {
    const [, host, pid] = name.split('-');
    const usedAt = lstatSync(join(cacheFolder, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    const orphaned = pid !== undefined && host === digest(hostname()) && !isAlive(Number(pid));
    if (!orphaned && Date.now() - usedAt < KEPT_MS) continue;
    const claimed = join(cacheFolder, ownName());
    if (tryRename(join(cacheFolder, name), claimed)) {
      // Renamed first, so that no run claims a half-removed copy. A later run prunes whatever is left.
      await removeTree(claimed).catch(ignore);
    }
  }
}

export function tryRename(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch {
    // Another run was first, or nothing is there. Every caller handles a failed rename.
    return false;
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== 'ESRCH';
  }
}
