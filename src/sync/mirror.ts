// What a listener does around a sync, whether the source comes through the broker or from a file server.
import { mkdir } from 'node:fs/promises';
import { v4 as uuid } from 'uuid';
import * as z from 'zod';
import { countPaths, NAME_ALL, NAME_CHANGES, parseChanges } from './changes.ts';
import { checkInstalls } from './check-installs.ts';
import { FRAMEWORK_CACHES } from './filters.ts';
import { isIntact, readInstalls, writeInstalls } from './installed.ts';
import { findInstallFolders } from './install-folders.ts';
import { moveMtimes } from './mtimes.ts';
import { anchored, EXACT_COPY } from './rsync.ts';
import { readSourceIndex, updateSourceIndex } from './source-index.ts';
import { WorkspaceRecord } from './workspace-records.ts';

export interface MirrorRequest {
  workspace: string;
  /** The source copy includes the dependencies, so those of an earlier install are deleted. */
  withDependencies: boolean;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

/** Runs rsync into the workspace with these arguments, as often as it takes, and passes on all its output. */
export type Transfer = (args: string[], onOutput: (text: string) => void) => Promise<void>;

const lastSync = new WorkspaceRecord(
  'synced',
  z.object({
    /** Absent while a sync runs, and so after one that broke off. */
    sourceId: z.string().optional(),
    count: z.number().optional(),
    moves: z.array(z.tuple([z.number(), z.number()])),
    /** Present once the job has ended and its installs are checked. */
    idleSinceMs: z.number().optional(),
  }),
);

/**
 * Makes the workspace equal to the source copy, except for what installs added, virtualenvs and caches. Returns
 * an id that stays the same for as long as the source copy's content does.
 */
export async function mirrorSource(request: MirrorRequest, transfer: Transfer): Promise<string> {
  const { workspace, withDependencies, env, signal } = request;
  await mkdir(workspace, { recursive: true, mode: 0o700 });
  const last = await lastSync.read(workspace);
  const idleSinceMs = last?.idleSinceMs ?? Date.now();
  if (withDependencies) await writeInstalls(workspace, []);
  else if (last?.idleSinceMs === undefined) await checkInstalls(workspace, env, signal);
  await lastSync.write(workspace, { moves: last?.moves ?? [] });

  const isWhole = last?.sourceId === undefined;
  const kept = (await protectedPatternsOf(workspace)).map((pattern) => `--filter=P ${pattern}`);
  let output = '';
  await transfer(
    [EXACT_COPY, '--delete', ...kept, ...NAME_CHANGES, ...(isWhole ? [NAME_ALL] : [])],
    (text) => (output += text),
  );

  const [changes, count] = [parseChanges(output), countPaths(output)];
  const isSame = changes.length === 0 && count === last?.count;
  const index = isSame ? new Map<string, string>() : await readSourceIndex(workspace);
  const source = index ?? new Map<string, string>();
  const { any, rewritten } = await updateSourceIndex(workspace, source, changes, count);
  const named = changes.filter(({ kind }) => kind !== 'removed').map(({ path }) => path);
  const moves = moveMtimes(
    { workspace, named, all: source.keys(), rewritten },
    new Map(last?.moves),
    idleSinceMs,
  );
  const sourceId = (index && !any && last?.sourceId) || uuid();
  // If the index was lost, the next sync names every path and so makes it whole again.
  await lastSync.write(workspace, { count, moves: [...moves], ...((index || isWhole) && { sourceId }) });
  return sourceId;
}

/** Call it once a job has ended, so that the next one does not wait for the check. */
export async function closeWorkspace(
  workspace: string,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<void> {
  const [idleSinceMs, last] = [Date.now(), await lastSync.read(workspace)];
  if (!last) return;
  await checkInstalls(workspace, env, signal);
  await lastSync.write(workspace, { ...last, idleSinceMs });
}

/** An installed file that a job has changed is not protected: it is deleted, and the install runs again. */
async function protectedPatternsOf(workspace: string): Promise<string[]> {
  const products = (await readInstalls(workspace)).flatMap((install) => install.products);
  const patterns = products
    .filter((product) => isIntact(workspace, product))
    .flatMap(({ path, stamp }) => {
      // `?` stands for each byte that is special to rsync or cannot be put in an argument.
      const pattern = `/${path.replaceAll(/[^ -~]|[*[\\]/g, '?')}`;
      return stamp === undefined && path.endsWith('node_modules') ? [pattern, `${pattern}/**`] : [pattern];
    });
  const virtualenvs = findInstallFolders(workspace).virtualenvs.map((path) => anchored(path));
  return [...FRAMEWORK_CACHES.map((name) => `node_modules/${name}/`), ...virtualenvs, ...patterns];
}
