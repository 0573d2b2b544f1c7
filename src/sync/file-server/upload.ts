// Sync through a file server, over ssh or an rsync daemon, instead of through the broker.
// The originator uploads the source copy once (this file), and each listener downloads it (download.ts) and
// checks it (digest.ts). remote.ts runs rsync against the server. retention.ts decides which old uploads
// stay, and housekeeping.ts lists and removes them. daemon.ts and access.ts are `gorgon start_rsync`.
import { ignore, repeat, within } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Upload } from '../../protocol/file-server.ts';
import { EXACT_COPY, VANISHED } from '../rsync.ts';
import { digestOf } from './digest.ts';
import { listUploads, removeFolders, writeStatusFile } from './housekeeping.ts';
import { locationOf, transfer, transferFailure, type Remote } from './remote.ts';
import { foldersToRemove, linkBasesFor, newFolderName, RENEW_MS } from './retention.ts';

export interface UploadRequest extends Remote {
  /** The project's own folder, which names the upload. */
  root: string;
  /** The folder of the source copy. */
  sourceCopy: string;
  warn: (message: string) => void;
}

/** How long the end of a run waits for the server. What is left undone, a later run does. */
const CLEANUP_MS = 5000;
/** rsync's exit codes when only some files failed. */
const PARTIAL = new Set<number | null>([23, VANISHED]);

/** Uploads the source copy to a folder that is this job's alone, until it is withdrawn. */
export async function uploadSource(
  request: UploadRequest,
): Promise<{ source: Upload; close: () => Promise<void> }> {
  const { server, signal, warn } = request;
  const folder = newFolderName(request.root);
  // The clean-up has a signal of its own, so that it goes on after a cancel.
  const cleanupOver = new AbortController();
  const cleanupRemote = { ...request, signal: cleanupOver.signal };
  const finishCleanup = async (tasks: Promise<unknown>[]): Promise<void> => {
    // A later run removes whatever a failed task leaves on the server.
    const all = Promise.allSettled(tasks);
    await within(CLEANUP_MS, all);
    cleanupOver.abort();
    await all;
  };

  await writeStatusFile(request, folder, 'busy');
  // One failed renewal does no harm: an upload counts as abandoned only after twelve in a row.
  repeat(
    RENEW_MS,
    cleanupOver.signal,
    () => void writeStatusFile(cleanupRemote, folder, 'busy').catch(ignore),
  );
  let unwanted: string[] = [];
  let digest: string;
  try {
    const uploads = await listUploads(request);
    const mine = uploads.find((upload) => upload.folder === folder);
    if (!mine) throw transferFailure('list the uploads on', server, 'The listing lacks what was just sent.');
    const others = uploads.filter((upload) => upload !== mine);
    unwanted = foldersToRemove(mine, others, false);
    digest = await digestOf(request.sourceCopy, signal);
    await send(request, folder, linkBasesFor(mine, others));
    unwanted = foldersToRemove(mine, others, true);
  } catch (error) {
    await finishCleanup([removeFolders(cleanupRemote, [folder, ...unwanted])]);
    signal.throwIfAborted();
    throw error instanceof GorgonError ? error : transferFailure('upload to', server, explain(error));
  }

  const pruned = removeFolders(cleanupRemote, unwanted).catch((error: unknown) => {
    if (cleanupOver.signal.aborted) return;
    const [, cause = explain(error)] = explain(error).split('\n');
    warn(`Old uploads could not be removed from the file server ${server.host}: ${cause}`);
  });
  return {
    source: { ...server, folder, digest },
    close: () => finishCleanup([pruned, writeStatusFile(cleanupRemote, folder, 'done')]),
  };
}

/**
 * `bases` are earlier uploads. The server hard-links a file that one of them has, and gets a changed one as a
 * delta.
 */
async function send(request: UploadRequest, folder: string, bases: string[]): Promise<void> {
  const links = bases.map((base) => `--link-dest=../${base}`);
  const args = [EXACT_COPY, ...links, './', locationOf(request.server, folder)];
  const { code, errorText } = await transfer(request, { args, cwd: request.sourceCopy });
  if (code === 0) return;
  // Another job may have removed a base meanwhile.
  if (bases.length > 0 && PARTIAL.has(code)) return send(request, folder, []);
  throw transferFailure('upload the source to', request.server, errorText);
}
