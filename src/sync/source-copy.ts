import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { unlessAborted } from '../base/async/async.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { committedModules } from './committed.ts';
import { claimCopy, type Copy } from './copies.ts';
import { filterArguments, type Selection } from './filters.ts';
import { EXACT_COPY, startRsync } from './rsync.ts';
import { survey } from './survey.ts';
import { removeTree } from './tree.ts';

export interface SnapshotRequest extends Selection {
  /** Gorgon's own folder in the project, which never travels. */
  stateFolder: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

export interface Snapshot {
  folder: string;
  warnings: string[];
  /** Call it once nothing reads the folder. Never throws. */
  release: () => Promise<void>;
}

/** rsync's exit code when a file, such as an editor's, went away while it worked. */
const VANISHED = 24;

/** Copies the project as it is now. Later edits do not reach the copy. */
export async function copySource(request: SnapshotRequest): Promise<Snapshot> {
  request.signal.throwIfAborted();
  let copy: Copy | undefined;
  try {
    copy = claimCopy(request.root, request.env);
    const bytes = await refresh(copy, request);
    return { folder: copy.folder, warnings: survey(copy.folder, bytes), release: copy.release };
  } catch (error) {
    await copy?.release();
    if (error instanceof GorgonError || request.signal.aborted) throw error;
    throw new GorgonError(`Could not take a snapshot of the project: ${explain(error)}`, {
      kind: 'sync',
      hint: 'Check that TMPDIR names a folder that you can write to.',
      cause: error,
    });
  }
}

/** Returns the size of the tree in bytes. */
async function refresh({ folder, store }: Copy, request: SnapshotRequest): Promise<number> {
  const { root, stateFolder, env, signal } = request;
  const filters = filterArguments(request, [stateFolder, store], await committedModules(root, env, signal));
  const args = [EXACT_COPY, '--delete', '--delete-excluded', '--stats', ...filters, './', `${folder}/`];
  const rsync = await startRsync(args, root, env);
  const outcome = Promise.all([rsync.exited, text(rsync.child.stdout)]);
  const [{ code, words }, report] = await unlessAborted(outcome, signal).finally(rsync.stop);
  if (code !== 0 && code !== VANISHED) {
    throw new GorgonError(`Could not take a snapshot of the project:\n${words}`, {
      kind: 'sync',
      hint: /No space left|quota exceeded/i.test(words)
        ? `Make room for ${store}, or set TMPDIR to a folder on a larger disk.`
        : 'If tests do not need those files, add them to job.sync.exclude.',
    });
  }
  // Where a socket or pipe has taken a file's place, rsync leaves the old file in the copy.
  for (const [, path = ''] of report.matchAll(/^skipping non-regular file "(.+)"$/gm)) {
    await removeTree(join(folder, path));
  }
  return Number(/^Total file size: ([\d,.]+)/m.exec(report)?.[1]?.replaceAll(/\D/g, '') ?? 0);
}
