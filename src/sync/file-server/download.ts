// The listener's end of a sync through a file server.
import { mkdir } from 'node:fs/promises';
import { unlessAborted } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Upload } from '../../protocol/file-server.ts';
import { mirrorSource, type MirrorRequest } from '../mirror.ts';
import { EXACT_COPY, readOutput, startRsync, type RsyncExit } from '../rsync.ts';
import { unlockTree } from '../tree.ts';
import { digestOf } from './digest.ts';
import { locationOf, transfer, transferFailure } from './remote.ts';

export interface DownloadRequest extends MirrorRequest {
  source: Upload;
}

/**
 * Does for a file server what `pullSource` does for the broker. The tree is checked in a folder of
 * its own, because a planted file could otherwise hide among the workspace's installed dependencies.
 */
export async function downloadSource(request: DownloadRequest): Promise<string> {
  const { source, workspace, env, signal } = request;
  const failure = (errorText: string): GorgonError =>
    transferFailure('fetch the source from', source, errorText);
  const download = `${workspace}.download`;
  async function mirror(folder: string, copy: () => Promise<RsyncExit>): Promise<undefined> {
    let exit = await copy();
    if (exit.code !== 0 && exit.errorText.includes('Permission denied (13)')) {
      // An earlier job may have left a folder that even its owner cannot enter.
      unlockTree(folder);
      exit = await copy();
    }
    if (exit.code !== 0) throw failure(exit.errorText);
  }

  const rethrow = (error: unknown): never => {
    throw error instanceof GorgonError || signal.aborted ? error : failure(explain(error));
  };

  await mkdir(download, { recursive: true, mode: 0o700 }).catch(rethrow);
  const args = [EXACT_COPY, '--delete', locationOf(source, source.folder), './'];
  await mirror(download, () => transfer({ server: source, env, signal }, { args, cwd: download }));
  if ((await digestOf(download, signal)) !== source.digest) {
    throw new GorgonError(
      `The source on the file server ${source.host} is not what the originator uploaded.`,
      {
        kind: 'sync',
        hint: 'Nothing of it was run. Check who else can write there.',
      },
    );
  }
  return mirrorSource(request, (localArgs, onOutput) =>
    mirror(workspace, async () => {
      const rsync = await startRsync([...localArgs, `${download}/`, './'], workspace, env);
      const ended = Promise.all([rsync.exited, readOutput(rsync, onOutput)]);
      const [exit] = await unlessAborted(ended, signal).finally(rsync.stop);
      return exit;
    }),
  ).catch(rethrow);
}
