// Keeps what one job does to installed packages from the next. What it added is removed. If it changed or removed
// anything, the install is marked to run again.
import { createHash } from 'node:crypto';
import { lstatSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { changedSince, isCache } from './changed-since.ts';
import { readInstalls, writeInstalls, type Install } from './installed.ts';
import { entriesOf, fromRaw, locate, removeTree, walk, type RawPath } from './tree.ts';
import { WorkspaceRecord } from './workspace-records.ts';

/** From each installed folder to a digest of its names. The file's mtime says when that was true. */
const listing = new WorkspaceRecord('folders', z.array(z.tuple([z.string(), z.string()])));

/** Longer than a tick of the kernel's clock, so that the next write is newer than the listing. */
const TICK_MS = 20;

/** A product that is a file has a stamp of its own. */
const foldersOf = ({ products }: Install): RawPath[] =>
  products.filter(({ stamp }) => stamp === undefined).map(({ path }) => path);

/** Call it after each install, to take the installed folders as they are now. */
export async function listInstalled(workspace: string, installs: Install[]): Promise<void> {
  const folders = installs.flatMap(foldersOf);
  for (const top of folders.slice())
    walk(workspace, (path, entry) => entry.isDirectory() && !isCache(path) && folders.push(path) > 0, top);
  await listing.write(
    workspace,
    folders.map((folder) => [folder, digestOf(workspace, folder, new Set())]),
  );
  await sleep(TICK_MS);
}

export async function checkInstalls(
  workspace: string,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<void> {
  const installs = await readInstalls(workspace);
  const marker = listing.fileOf(workspace);
  for (const install of installs.filter(({ spoiled }) => spoiled === undefined)) {
    const folders = foldersOf(install);
    const changed = await changedSince({ workspace, folders, marker, env, signal });
    install.spoiled = changed ? await undoAdditions(workspace, changed) : '';
    if (install.spoiled !== undefined) await writeInstalls(workspace, installs);
  }
}

/** Returns a path that was changed in another way, if there is one. */
async function undoAdditions(workspace: string, changed: RawPath[]): Promise<string | undefined> {
  if (changed.length === 0) return undefined;
  const digests = new Map(await listing.read(workspace));
  // An edited file looks like an added one, but its folder's names do not add up without it.
  const added = new Set(changed.filter((path) => !digests.has(path) && digests.has(dirname(path))));
  const folders = new Set([...[...added].map(dirname), ...changed.filter((path) => digests.has(path))]);
  if (folders.size === 0) return '';
  for (const folder of folders) {
    if (digestOf(workspace, folder, added) === digests.get(folder)) continue;
    return fromRaw([...added].find((path) => dirname(path) === folder) ?? folder);
  }
  for (const path of added) await removeTree(locate(workspace, path));
  return undefined;
}

function digestOf(workspace: string, folder: RawPath, without: Set<RawPath>): string {
  const names = entriesOf(locate(workspace, folder))
    .map(({ name }) => `${folder}/${name}`)
    .filter((path) => !without.has(path) && !isCache(path))
    .map((path) => basename(path));
  const mode = lstatSync(locate(workspace, folder), { throwIfNoEntry: false })?.mode;
  return createHash('sha1')
    .update([mode, ...names.toSorted()].join('/'))
    .digest('base64url')
    .slice(0, 12);
}
