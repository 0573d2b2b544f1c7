import { ignore, repeat, within } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Upload } from '../../protocol/file-server.ts';
import { EXACT_COPY } from '../rsync.ts';
import { digestOf } from './digest.ts';
import { basesFor, newFolderName, RENEW_MS, surplus } from './holdings.ts';
import { locationOf, transfer, transferFailure, type Remote } from './remote.ts';
import { listHoldings, mark, removeFolders } from './store.ts';

export interface UploadRequest extends Remote {
  /** The project's own folder, which names the upload. */
  root: string;
  snapshot: string;
  warn: (message: string) => void;
}

/** How long the end of a run waits for the server. What is left undone, a later run does. */
const PARTING_MS = 5000;
/** rsync's exit codes when only some files failed. */
const PARTIAL = new Set<number | null>([23, 24]);

/** Puts the snapshot in a folder that is this job's alone, until it is withdrawn. */
export async function uploadSource(
  request: UploadRequest,
): Promise<{ source: Upload; withdraw: () => Promise<void> }> {
  const { server, signal, warn } = request;
  const folder = newFolderName(request.root);
  // Tidying up goes on after a cancel.
  const parted = new AbortController();
  const tidying = { ...request, signal: parted.signal };
  const part = async (chores: Promise<unknown>[]): Promise<void> => {
    const all = Promise.allSettled(chores);
    await within(PARTING_MS, all);
    parted.abort();
    await all;
  };

  await mark(request, folder, 'busy');
  repeat(RENEW_MS, parted.signal, () => void mark(tidying, folder, 'busy').catch(ignore));
  let unwanted: string[] = [];
  let digest: string;
  try {
    const holdings = await listHoldings(request);
    const mine = holdings.find((holding) => holding.folder === folder);
    if (!mine) throw transferFailure('list the uploads on', server, 'The listing lacks what was just sent.');
    const others = holdings.filter((holding) => holding !== mine);
    unwanted = surplus(mine, others, false);
    digest = await digestOf(request.snapshot, signal);
    await send(request, folder, basesFor(mine, others));
    unwanted = surplus(mine, others, true);
  } catch (error) {
    await part([removeFolders(tidying, [folder, ...unwanted])]);
    signal.throwIfAborted();
    throw error instanceof GorgonError ? error : transferFailure('upload to', server, explain(error));
  }

  const swept = removeFolders(tidying, unwanted).catch((error: unknown) => {
    if (parted.signal.aborted) return;
    const [, cause = explain(error)] = explain(error).split('\n');
    warn(`Old uploads could not be removed from the file server ${server.host}: ${cause}`);
  });
  return {
    source: { ...server, folder, digest },
    withdraw: () => part([swept, mark(tidying, folder, 'done')]),
  };
}

/** A file that a base has is linked on the server; one that differs from it travels as a delta. */
async function send(request: UploadRequest, folder: string, bases: string[]): Promise<void> {
  const links = bases.map((base) => `--link-dest=../${base}`);
  const args = [EXACT_COPY, ...links, './', locationOf(request.server, folder)];
  const { code, words } = await transfer(request, { args, cwd: request.snapshot });
  if (code === 0) return;
  // Another job may have removed a base meanwhile.
  if (bases.length > 0 && PARTIAL.has(code)) return send(request, folder, []);
  throw transferFailure('upload the source to', request.server, words);
}
