// Finds what has changed in installed folders. `find` does it, which is several times as quick as Node for the
// 100,000 files that they may hold, and leaves the event loop free.
import { execFile } from 'node:child_process';
import { basename, dirname } from 'node:path';
import { promisify } from 'node:util';
import { FRAMEWORK_CACHES } from './filters.ts';
import { fromRaw, type RawPath } from './tree.ts';

interface Search {
  workspace: string;
  folders: RawPath[];
  /** A file whose mtime is the moment to compare with. */
  marker: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

const BYTECODE = '__pycache__';
const LIMITS = { timeout: 10 * 60_000, maxBuffer: 256e6 };

/** Whether it is a folder that tools fill as tests run, and keep right by themselves. */
export function isCache(path: RawPath): boolean {
  const name = basename(path);
  return name === BYTECODE || (FRAMEWORK_CACHES.includes(name) && basename(dirname(path)) === 'node_modules');
}

/** The files and folders that were made or changed, but for caches. Undefined if that cannot be told. */
export async function changedSince(search: Search): Promise<RawPath[] | undefined> {
  const { workspace, folders, marker, env, signal } = search;
  if (folders.length === 0) return [];
  const caches = [
    '-name',
    BYTECODE,
    ...FRAMEWORK_CACHES.flatMap((name) => ['-o', '-path', `*/node_modules/${name}`]),
  ];
  // No program can set a ctime back. But a new hard link elsewhere changes it too, so there the mtime decides.
  const changed = ['-cnewer', marker, '(', '-type', 'd', '-o', '-links', '1', '-o', '-newer', marker, ')'];
  const tops = folders.map((folder) => `./${fromRaw(folder)}`);
  const args = [...tops, '(', ...caches, ')', '-prune', '-o', ...changed, '-print0'];
  try {
    const options = { cwd: workspace, env, signal, encoding: 'latin1', ...LIMITS } as const;
    const { stdout } = await promisify(execFile)('find', args, options);
    return stdout
      .split('\0')
      .slice(0, -1)
      .map((path) => path.slice('./'.length));
  } catch {
    // The marker or a folder is gone or locked. Callers then install again.
    signal.throwIfAborted();
    return undefined;
  }
}
