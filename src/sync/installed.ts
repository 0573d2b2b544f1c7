// What installs have added to a workspace. The installer writes this record, and a sync keeps what it names.
import { lstatSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import * as z from 'zod';
import { writeAtomically } from '../base/fs/write-atomically.ts';
import { locate, type RawPath } from './tree.ts';

/** A file or folder that an install made. `stamp` is a file's size and mtime; a folder is kept whole. */
const product = z.object({ path: z.string(), stamp: z.string().optional() });
export type Product = z.infer<typeof product>;

const install = z.object({ folder: z.string(), fingerprint: z.string(), products: z.array(product) });
export type Install = z.infer<typeof install>;

/** Beside the workspace, where no test finds it. */
const recordOf = (workspace: string): string => `${resolve(workspace)}.installed.json`;

/** A missing or damaged record means that nothing is installed. */
export async function readInstalls(workspace: string): Promise<Install[]> {
  try {
    return z.array(install).parse(JSON.parse(await readFile(recordOf(workspace), 'utf8')));
  } catch {
    return [];
  }
}

export async function writeInstalls(workspace: string, installs: Install[]): Promise<void> {
  if (installs.length === 0) await rm(recordOf(workspace), { force: true });
  else await writeAtomically(recordOf(workspace), JSON.stringify(installs));
}

/** The path's present state. Undefined if it is missing or out of reach, so that the install runs again. */
export function productAt(workspace: string, path: RawPath): Product | undefined {
  try {
    const stats = lstatSync(locate(workspace, path));
    return stats.isDirectory() ? { path } : { path, stamp: `${stats.size} ${stats.mtimeMs}` };
  } catch {
    return undefined;
  }
}

/** Whether the file or folder is still as the install left it. */
export function isIntact(workspace: string, { path, stamp }: Product): boolean {
  const now = productAt(workspace, path);
  return now !== undefined && now.stamp === stamp;
}
