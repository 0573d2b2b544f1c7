// A project's last snapshot is kept, so that the next one copies only what changed. It lies outside the
// project, where no crawler, linter or watcher finds it.
import { createHash, randomBytes } from 'node:crypto';
import { lstatSync, mkdirSync, realpathSync, renameSync, utimesSync } from 'node:fs';
import { hostname, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { errorCode, GorgonError } from '../base/errors/gorgon-error.ts';
import { entriesOf, removeTree } from './tree.ts';

export interface Copy {
  /** Holds the copies of all of this user's projects. */
  store: string;
  folder: string;
  release: () => Promise<void>;
}

const KEPT_MS = 7 * 24 * 60 * 60 * 1000;

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** A copy changes hands by a rename, which only one of two runs can win. The other starts an empty one. */
export function claimCopy(root: string, env: NodeJS.ProcessEnv): Copy {
  const store = openStore(env.TMPDIR || tmpdir());
  const idle = join(store, `idle-${digest(root)}`);
  const mine = join(store, ownName());
  if (!move(idle, mine)) mkdirSync(mine, { mode: 0o700 });
  utimesSync(mine, new Date(), new Date());
  const folder = join(mine, 'tree');
  mkdirSync(folder, { recursive: true });

  const release = async (): Promise<void> => {
    if (!move(mine, idle)) await removeTree(mine).catch(ignore);
    await sweep(store);
  };
  return { store, folder, release };
}

function openStore(temporary: string): string {
  const uid = process.getuid?.() ?? userInfo().uid;
  const store = join(temporary, `gorgon-snapshots-${uid}`);
  mkdirSync(store, { recursive: true, mode: 0o700 });
  const stats = lstatSync(store);
  if (stats.isDirectory() && stats.uid === uid && (stats.mode & 0o077) === 0) return realpathSync(store);
  throw new GorgonError(`${store} is not a folder that only you can read, so no source is copied there.`, {
    kind: 'sync',
    hint: 'Remove it, or set TMPDIR to a folder of your own.',
  });
}

/** The host is part of it because containers may share a folder but not their process ids. */
function ownName(): string {
  return `busy-${digest(hostname())}-${process.pid}-${randomBytes(4).toString('hex')}`;
}

/** Removes the copies of killed runs, and of projects that have not run for a week. */
async function sweep(store: string): Promise<void> {
  for (const { name } of entriesOf(store)) {
    const [, host, pid] = name.split('-');
    const usedAt = lstatSync(join(store, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    const orphaned = pid !== undefined && host === digest(hostname()) && !isAlive(Number(pid));
    if (!orphaned && Date.now() - usedAt < KEPT_MS) continue;
    const doomed = join(store, ownName());
    if (move(join(store, name), doomed)) await removeTree(doomed).catch(ignore);
  }
}

function move(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch {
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
