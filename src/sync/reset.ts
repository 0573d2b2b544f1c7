// Brings a workspace back to what its last sync left, without the originator. That can be done if jobs have only
// added to it, as with `__pycache__` or a log.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import * as z from 'zod';
import { areUntouched, nextCtime } from './ctimes.ts';
import type { SourceIndex } from './source-index.ts';
import { locate, removeTree, type RawPath } from './tree.ts';

/** A workspace as a sync left it. The source index has its paths. */
export const syncedState = z.object({
  /** The id of the source copy that it equals. */
  copyId: z.string(),
  sinceMs: z.number(),
  /** The files in a folder that is moved keep their ctimes, so its inode is noted. */
  folders: z.array(z.object({ path: z.string(), ino: z.string(), mode: z.number(), mtimeMs: z.number() })),
  contents: z.string().optional(),
});
export type SyncedState = z.infer<typeof syncedState>;

const TMPFS = 0x1021994;

export async function noteState(workspace: string, index: SourceIndex, copyId: string): Promise<SyncedState> {
  const folders = ['', ...pathsOf(index, true)].map((path) => {
    const { mode, mtimeMs } = fs.lstatSync(locate(workspace, path));
    return { path, ino: inodeOfFolder(workspace, path), mode, mtimeMs };
  });
  const contents = contentsOf(workspace, index);
  return { copyId, folders, contents, sinceMs: await nextCtime(`${workspace}.clock`) };
}

/** Whether a sync leaves this path there, though the source lacks it. */
export type IsKept = (path: RawPath, isFolder: boolean) => boolean;

/** False if it takes a sync. */
export async function resetWorkspace(
  workspace: string,
  index: SourceIndex,
  { sinceMs, folders, contents }: SyncedState,
  isKept: IsKept,
): Promise<boolean> {
  const entriesIn = (folder: RawPath): { path: RawPath; isFolder: boolean }[] =>
    fs.readdirSync(locate(workspace, folder), { withFileTypes: true, encoding: 'latin1' }).map((entry) => ({
      path: folder === '' ? entry.name : `${folder}/${entry.name}`,
      isFolder: entry.isDirectory(),
    }));
  /** Returns whether anything stays in the folder. */
  async function removeAdded(folder: RawPath): Promise<boolean> {
    let stays = false;
    for (const { path, isFolder } of entriesIn(folder)) {
      if (index.has(path) || isKept(path, isFolder) || (isFolder && (await removeAdded(path)))) stays = true;
      else await removeTree(locate(workspace, path));
    }
    return stays;
  }

  try {
    const isInPlace = folders.every(({ path, ino }) => inodeOfFolder(workspace, path) === ino);
    if (!isInPlace || !(await areUntouched(workspace, pathsOf(index, false), sinceMs))) return false;
    if (contentsOf(workspace, index) !== contents) return false;
    for (const { path, mode, mtimeMs } of folders) {
      await removeAdded(path);
      const folder = locate(workspace, path);
      const now = fs.lstatSync(folder);
      if (now.mode !== mode) fs.chmodSync(folder, mode);
      if (now.mtimeMs !== mtimeMs) fs.utimesSync(folder, now.atime, mtimeMs / 1000);
    }
    return true;
  } catch {
    // A folder is gone or locked. The sync mends that, or says why it cannot.
    return false;
  }
}

/** Empty for anything but a folder. It may be too large for a number. */
function inodeOfFolder(workspace: string, path: RawPath): string {
  const stats = fs.lstatSync(locate(workspace, path), { bigint: true });
  return stats.isDirectory() ? String(stats.ino) : '';
}

const pathsOf = (index: SourceIndex, ofFolders: boolean): RawPath[] =>
  [...index.keys()].filter((path) => (index.get(path) === 'folder') === ofFolders);

/** A digest of all files, only on tmpfs, where a write through mmap may leave the ctime as it was. */
function contentsOf(workspace: string, index: SourceIndex): string | undefined {
  if (fs.statfsSync(workspace).type !== TMPFS) return undefined;
  const hash = createHash('sha1');
  const buffer = Buffer.allocUnsafe(256 * 1024);
  for (const [path, description] of index) {
    if (description === 'folder' || description.startsWith('link ')) continue;
    const file = fs.openSync(locate(workspace, path), 'r');
    try {
      for (let size; (size = fs.readSync(file, buffer)) > 0;) hash.update(buffer.subarray(0, size));
    } finally {
      fs.closeSync(file);
    }
  }
  return hash.digest('hex');
}
