// What a listener does around a sync, whether the source comes through the broker or from a file server.
import { mkdir } from 'node:fs/promises';
import { v4 as uuid } from 'uuid';
import * as z from 'zod';
import { countPaths, NAME_ALL, NAME_CHANGES, parseChanges } from './changes.ts';
import { checkInstalls } from './check-installs.ts';
import { FRAMEWORK_CACHES } from './filters.ts';
import { isIntact, readInstalls, writeInstalls, type Product } from './installed.ts';
import { findInstallFolders } from './install-folders.ts';
import { moveMtimes } from './mtimes.ts';
import { noteState, resetWorkspace, syncedState, type IsKept } from './reset.ts';
import { anchored, EXACT_COPY } from './rsync.ts';
import { readSourceIndex, updateSourceIndex } from './source-index.ts';
import { toRaw } from './tree.ts';
import { WorkspaceRecord } from './workspace-records.ts';

export interface MirrorRequest {
  workspace: string;
  /** The source copy includes the dependencies, so those of an earlier install are deleted. */
  withDependencies: boolean;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

/**
 * Runs rsync into the workspace with these arguments, as often as it takes, and passes on all its output.
 * Returns the source copy's id, if it has one. Where that is `has`, it has done nothing.
 */
export type Transfer = (
  args: string[],
  onOutput: (text: string) => void,
  has?: string,
) => Promise<string | undefined>;

const lastSync = new WorkspaceRecord(
  'synced',
  z.object({
    /** Absent while a sync runs, and so after one that broke off. */
    sourceId: z.string().optional(),
    state: syncedState.optional(),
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
  const kept = await keptIn(workspace);
  const filters = patternsOf(kept).map((pattern) => `--filter=P ${pattern}`);
  const args = [EXACT_COPY, '--delete', ...filters, ...NAME_CHANGES, ...(isWhole ? [NAME_ALL] : [])];
  let output = '';
  const onOutput = (text: string): void => void (output += text);
  const reading = readSourceIndex(workspace);
  let copyId = await transfer(args, onOutput, last?.state?.copyId);
  const index = await reading;
  if (last?.sourceId && last.state && copyId === last.state.copyId) {
    if (index && (await resetWorkspace(workspace, index, last.state, matcherOf(kept)))) {
      await lastSync.write(workspace, { ...last, idleSinceMs: undefined });
      return last.sourceId;
    }
    copyId = await transfer(args, onOutput);
  }

  const [changes, count] = [parseChanges(output), countPaths(output)];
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
  const isIndexed = index !== undefined || isWhole;
  const state =
    isIndexed && copyId && source.size === count ? await noteState(workspace, source, copyId) : undefined;
  await lastSync.write(workspace, { moves: [...moves], state, ...(isIndexed && { sourceId }) });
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

/** What stays in a workspace though the source lacks it, besides the frameworks' caches. */
interface Kept {
  products: Product[];
  virtualenvs: string[];
}

/** An installed file that a job has changed is not kept: it is deleted, and the install runs again. */
async function keptIn(workspace: string): Promise<Kept> {
  const products = (await readInstalls(workspace)).flatMap((install) => install.products);
  const { virtualenvs } = findInstallFolders(workspace);
  return { products: products.filter((product) => isIntact(workspace, product)), virtualenvs };
}

/** The source may have such a folder too, with what git tracks in it. */
const isModules = ({ path, stamp }: Product): boolean => stamp === undefined && path.endsWith('node_modules');
const CACHES = FRAMEWORK_CACHES.map((name) => `node_modules/${name}`);

function patternsOf({ products, virtualenvs }: Kept): string[] {
  const patterns = products.flatMap((product) => {
    // `?` stands for each byte that is special to rsync or cannot be put in an argument.
    const pattern = `/${product.path.replaceAll(/[^ -~]|[*[\\]/g, '?')}`;
    return isModules(product) ? [pattern, `${pattern}/**`] : [pattern];
  });
  return [...CACHES.map((cache) => `${cache}/`), ...virtualenvs.map((path) => anchored(path)), ...patterns];
}

/** Matches what `patternsOf` does. */
function matcherOf({ products, virtualenvs }: Kept): IsKept {
  const paths = new Set([...products.map(({ path }) => path), ...virtualenvs.map(toRaw)]);
  const modules = products.filter(isModules).map(({ path }) => `${path}/`);
  return (path, isFolder) =>
    paths.has(path) ||
    modules.some((folder) => path.startsWith(folder)) ||
    (isFolder && CACHES.some((cache) => `/${path}`.endsWith(`/${cache}`)));
}
