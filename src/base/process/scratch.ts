// A scratch folder is named for its maker's marker, so whoever ends that marker's processes can remove it too.
import { existsSync, mkdtempSync, realpathSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { explain, GorgonError } from '../errors/gorgon-error.ts';

/** A Unix socket's whole path must fit in 104 bytes. */
const LONGEST_TMPDIR = 56;

/** A folder that is missing stays as it is, for whoever uses it to report. */
const resolved = (folder: string): string => (existsSync(folder) ? realpathSync(folder) : folder);

/** The temporary folder with its links resolved, or /tmp where that leaves no room for a socket's name. */
export function shortTempFolder(): string {
  const folder = resolved(tmpdir());
  return Buffer.byteLength(folder) > LONGEST_TMPDIR ? resolved('/tmp') : folder;
}

const marksOf = (marker: string): string[] =>
  marker
    .split('/')
    .slice(0, -1)
    .map((segment) => `-${segment.slice(0, 12)}`);

/** Makes a private folder whose name starts with `prefix`. The caller removes it. */
export function makeTempFolder(prefix: string, parent = tmpdir()): string {
  try {
    return mkdtempSync(join(parent, prefix));
  } catch (cause) {
    throw new GorgonError(`Cannot make a temporary folder: ${explain(cause)}`, {
      hint: 'Set TMPDIR to a folder that exists, has room, and that this user may write.',
      cause,
    });
  }
}

/** Makes a private folder, which `removeScratches` finds by this marker or by its parent. */
export function makeScratch(marker: string): string {
  return makeTempFolder(`gorgon${marksOf(marker).slice(-2).join('')}-`, shortTempFolder());
}

export async function removeScratches(marker: string): Promise<void> {
  const mark = marksOf(marker).at(-1);
  const parent = shortTempFolder();
  // A temporary folder that can't be listed or removed costs only disk space.
  const names = await readdir(parent).catch(() => []);
  const own = names.filter((name) => mark && name.startsWith('gorgon-') && name.includes(`${mark}-`));
  await Promise.allSettled(own.map((name) => rm(join(parent, name), { recursive: true, force: true })));
}
