// Walks, unlocks and removes folder trees.
// A file name need not be UTF-8. A `RawPath` holds one character for each byte, so none is lost.
import { chmodSync, readdirSync, type Dirent } from 'node:fs';
import { rm } from 'node:fs/promises';

/** Relative to the top of a tree; empty for the top itself. */
export type RawPath = string;

export const toRaw = (path: string): RawPath => Buffer.from(path).toString('latin1');
export const fromRaw = (path: RawPath): string => Buffer.from(path, 'latin1').toString();
export const locate = (top: string, path: RawPath): Buffer => Buffer.from(`${toRaw(top)}/${path}`, 'latin1');

/** Visits parents first and follows no link. A folder is entered if `visit` returns true. */
export function walk(
  top: string,
  visit: (path: RawPath, entry: Dirent) => boolean,
  from: RawPath = '',
): void {
  for (const entry of entriesOf(locate(top, from))) {
    const path = from === '' ? entry.name : `${from}/${entry.name}`;
    if (visit(path, entry) && entry.isDirectory()) walk(top, visit, path);
  }
}

/**
 * Empty for what is missing, unreadable or no folder. Where that matters, rsync or `rm` fails and names it.
 */
export function entriesOf(folder: string | Buffer): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true, encoding: 'latin1' });
  } catch {
    return [];
  }
}

/** Gives the owner full rights to every folder, whatever a test did to it. */
export function unlockTree(top: string): void {
  const unlock = (path: RawPath): boolean => {
    try {
      chmodSync(locate(top, path), 0o700);
      return true;
    } catch {
      // It is another user's. What needs it will fail and name it.
      return false;
    }
  };
  unlock('');
  walk(top, (path, entry) => entry.isDirectory() && unlock(path));
}

/** Removes read-only folders too. */
export async function removeTree(top: string | Buffer): Promise<void> {
  const remove = (): Promise<void> => rm(top, { recursive: true, force: true, maxRetries: 2 });
  // If the cause was not a permission, the second try throws it again.
  await remove().catch(() => {
    unlockTree(top.toString());
    return remove();
  });
}
