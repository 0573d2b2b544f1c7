// What the source copy held at the last sync. It tells an edit on the originator from a job's leftovers, though
// rsync undoes or applies both alike.
import { createHash } from 'node:crypto';
import { createReadStream, readlinkSync } from 'node:fs';
import * as z from 'zod';
import type { Change } from './changes.ts';
import { productAt } from './installed.ts';
import { locate, type RawPath } from './tree.ts';
import { WorkspaceRecord } from './workspace-records.ts';

/** From each path to its mode and content. */
export type SourceIndex = Map<RawPath, string>;

/** Git rewrites it whenever it looks at the tree, so its content counts for nothing. */
const GIT_INDEX = '.git/index';

const record = new WorkspaceRecord('source', z.array(z.tuple([z.string(), z.string()])));

export async function readSourceIndex(workspace: string): Promise<SourceIndex | undefined> {
  const entries = await record.read(workspace);
  return entries && new Map(entries);
}

export interface Edits {
  /** Whether the source copy differs from the last one in more than mtimes. */
  any: boolean;
  /** The files that were there before, with another content. */
  rewritten: Set<RawPath>;
}

/** Applies a sync's changes to the index, which must then have `count` paths. */
export async function updateSourceIndex(
  workspace: string,
  index: SourceIndex,
  changes: Change[],
  count: number,
): Promise<Edits> {
  const edits: Edits = { any: false, rewritten: new Set() };
  for (const change of changes) {
    const { path } = change;
    const [was, is] = [index.get(path), await describe(workspace, change)];
    if (was === is) continue;
    if (is === undefined) index.delete(path);
    else index.set(path, is);
    edits.any = true;
    if (was !== undefined && change.kind === 'file' && contentOf(was) !== contentOf(is))
      edits.rewritten.add(path);
  }
  // rsync does not name a file that the source has lost if a job had removed it already.
  for (const path of index.size > count ? index.keys() : []) {
    if (!productAt(workspace, path)) edits.any = index.delete(path);
  }
  if (edits.any) await record.write(workspace, [...index]);
  return edits;
}

const contentOf = (description: string | undefined): string | undefined => description?.split(' ')[1];

async function describe(
  workspace: string,
  { path, kind, mode, checksum }: Change,
): Promise<string | undefined> {
  if (kind === 'removed') return undefined;
  if (kind === 'folder' || path === GIT_INDEX) return kind;
  if (kind === 'link') return `link ${readlinkSync(locate(workspace, path), 'latin1')}`;
  if (checksum) return `${mode} ${checksum}`;
  const hash = createHash('sha1');
  for await (const chunk of createReadStream(locate(workspace, path))) hash.update(chunk as Buffer);
  return `${mode} ${hash.digest('hex')}`;
}
