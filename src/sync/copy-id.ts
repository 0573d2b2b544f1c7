// The source copy keeps its id for as long as rsync, which compares by content, changes nothing in it. A
// listener that has the copy with this id needs no sync.
import { createHash } from 'node:crypto';
import { lstatSync } from 'node:fs';
import { v4 as uuid } from 'uuid';
import * as z from 'zod';
import type { CopyListing } from './copy-warnings.ts';
import { areUntouched, nextCtime } from './ctimes.ts';
import { locate } from './tree.ts';
import { WorkspaceRecord } from './workspace-records.ts';

const record = new WorkspaceRecord(
  'id',
  /** `outline` is a digest of what no file's ctime shows. */
  z.object({ id: z.string(), outline: z.string(), sinceMs: z.number() }),
);

interface Copied extends Pick<CopyListing, 'files' | 'folders' | 'allLinks'> {
  /** Names the git stub that goes into the copy, if one does. */
  stubKey: string;
  /** rsync has said that it sent a file, so there is no need to look. */
  isEdited: boolean;
}

export async function identifyCopy(folder: string, copied: Copied): Promise<string> {
  const { files, folders, allLinks, stubKey, isEdited } = copied;
  const leaves = [...files, ...allLinks];
  // The stub's coming and going changes the mtime of the top.
  const hash = createHash('sha1').update(`${leaves.length} ${stubKey} ${lstatSync(folder).mode}`);
  for (const path of folders) {
    const { mode, mtimeMs } = lstatSync(locate(folder, path));
    hash.update(`\0${path}\0${mode} ${mtimeMs}`);
  }
  const outline = hash.digest('hex');
  const last = await record.read(folder);
  if (!isEdited && last?.outline === outline && (await areUntouched(folder, leaves, last.sinceMs)))
    return last.id;
  const id = uuid();
  await record.write(folder, { id, outline, sinceMs: await nextCtime(`${folder}.clock`) });
  return id;
}
