// What installs have added to a workspace. The installer writes this record, and a sync keeps what it names.
import { lstatSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import * as z from 'zod';
import { locate, type RawPath } from './tree.ts';
import { WorkspaceRecord } from './workspace-records.ts';

/** A file or folder that an install made. `stamp` is a file's size and mtime; a folder is kept whole. */
const product = z.object({ path: z.string(), stamp: z.string().optional() });
export type Product = z.infer<typeof product>;

const install = z.object({
  folder: z.string(),
  fingerprint: z.string(),
  products: z.array(product),
  /** Present once a job has changed what it made: the path, if that is known. */
  spoiled: z.string().optional(),
  /** The source that the project's own install scripts last ran on. */
  sourceId: z.string().optional(),
  /** Paths that a whole install makes, but those scripts do not. */
  notByScripts: z.array(z.string()).optional(),
  /** What each job that uses this install is told about it. */
  warning: z.string().optional(),
});
export type Install = z.infer<typeof install>;

const record = new WorkspaceRecord('installed', z.array(install));

export async function readInstalls(workspace: string): Promise<Install[]> {
  return (await record.read(workspace)) ?? [];
}

export async function writeInstalls(workspace: string, installs: Install[]): Promise<void> {
  if (installs.length === 0) await rm(record.fileOf(workspace), { force: true });
  else await record.write(workspace, installs);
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
