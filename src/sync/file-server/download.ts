import { explain, GorgonError } from '../../errors/gorgon-error.ts';
import type { Upload } from '../../protocol/file-server.ts';
import type { RsyncExit } from '../rsync.ts';
import { unlockTree } from '../tree.ts';
import { mirrorArguments, prepareWorkspace } from '../workspace.ts';
import { locationOf, transfer, transferFailure } from './remote.ts';

export interface DownloadRequest {
  source: Upload;
  workspace: string;
  withDependencies: boolean;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

/** Does for a file server what `pullSnapshot` does for the broker. */
export async function downloadSnapshot(request: DownloadRequest): Promise<void> {
  const { source, workspace, env, signal } = request;
  const failure = (words: string): GorgonError => transferFailure('fetch the source from', source, words);
  const spared = await prepareWorkspace(workspace, request.withDependencies).catch((error: unknown) => {
    throw failure(explain(error));
  });
  const args = [...mirrorArguments(spared), locationOf(source, source.folder), './'];
  const fetchTree = (): Promise<RsyncExit> =>
    transfer({ server: source, env, signal }, { args, cwd: workspace });
  let exit = await fetchTree();
  if (exit.code !== 0 && exit.words.includes('Permission denied (13)')) {
    // An earlier job may have left a folder that even its owner cannot enter.
    unlockTree(workspace);
    exit = await fetchTree();
  }
  if (exit.code !== 0) throw failure(exit.words);
}
