// Gets the project's files from the originator into each listener's workspace, with rsync.
// 1. This file makes the source copy, so that edits during a run do not reach the listeners. filters.ts says
//    what goes into it, copy-cache.ts where it is kept, and copy-warnings.ts what the user should know of it.
//    git-stub.ts gives it a small .git, and copy-id.ts an id.
// 2. By default rsync runs through the broker (tunnel.ts): serve.ts is the originator's end, and pull.ts with
//    receive.ts is the listener's. With a `file_server`, file-server/ carries the copy instead.
// 3. On the listener, mirror.ts keeps what installs added (installed.ts) unless a job changed it
//    (check-installs.ts), notes what the source has changed (source-index.ts), and mends mtimes (mtimes.ts).
//    If the workspace has the copy with that id already, reset.ts takes the place of rsync.
// rsync.ts starts rsync, and tree.ts walks and removes folders.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { unlessAborted } from '../base/async/async.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { claimCopy, tryRename, type CachedCopy } from './copy-cache.ts';
import { identifyCopy } from './copy-id.ts';
import { copyWarnings, listCopy } from './copy-warnings.ts';
import { filterArguments, type Selection } from './filters.ts';
import { keyOfGitStub, refreshGitStub } from './git-stub.ts';
import { EXACT_COPY, isDiskFull, startRsync, VANISHED, type Rsync } from './rsync.ts';
import { removeTree, type RawPath } from './tree.ts';

export interface SourceCopyRequest extends Selection {
  /** Gorgon's own folder in the project, which is never copied. */
  stateFolder: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

export interface SourceCopy {
  folder: string;
  /** It changes with the copy. */
  id: string;
  /** The paths of its regular files. */
  files: RawPath[];
  warnings: string[];
  /** Call it once nothing reads the folder. Never throws. */
  release: () => Promise<void>;
}

/** Copies the project as it is now. Later edits do not reach the copy. */
export async function copySource(request: SourceCopyRequest): Promise<SourceCopy> {
  request.signal.throwIfAborted();
  let copy: CachedCopy | undefined;
  try {
    copy = claimCopy(request.root, request.env);
    const warnings: string[] = [];
    const warn = (warning: string): void => void warnings.push(warning);
    const { folder } = copy;
    // The stub waits outside the tree, where rsync does not remove it. A .git that the user includes wins.
    const [stub, dotGit] = [join(dirname(folder), 'git'), join(folder, '.git')];
    const rsync = await startCopy(copy, request, warn);
    // Beside rsync, which spends much of a short copy asleep.
    const stubbed = makeGitStub(stub, request, warn);
    const { bytes, isEdited } = await finishCopy(rsync, copy, request.signal).finally(() => stubbed);
    const listing = listCopy(folder);
    warnings.push(...copyWarnings(folder, bytes, listing));
    const hasStub = (await stubbed) && !existsSync(dotGit) && tryRename(stub, dotGit);
    const id = await identifyCopy(folder, {
      ...listing,
      isEdited,
      stubKey: hasStub ? keyOfGitStub(stub) : '',
    });
    const { release } = copy;
    return {
      folder,
      id,
      files: listing.files,
      warnings,
      release() {
        if (hasStub) tryRename(dotGit, stub);
        return release();
      },
    };
  } catch (error) {
    await copy?.release();
    if (error instanceof GorgonError || request.signal.aborted) throw error;
    throw new GorgonError(`Could not copy the project: ${explain(error)}`, {
      kind: 'sync',
      hint: 'Check that TMPDIR names a folder that you can write to.',
      cause: error,
    });
  }
}

/** Never throws: most tests do without git. */
async function makeGitStub(
  stub: string,
  { root, env, signal }: SourceCopyRequest,
  warn: (message: string) => void,
): Promise<boolean> {
  try {
    return await refreshGitStub(stub, { cwd: root, env, signal });
  } catch (error) {
    warn(`Listeners will not see this project as a git checkout: ${explain(error).split('\n', 1).join('')}`);
    return false;
  }
}

/** Starts the rsync that makes the copy equal to the project. */
async function startCopy(
  { folder, cacheFolder }: CachedCopy,
  request: SourceCopyRequest,
  warn: (message: string) => void,
): Promise<Rsync> {
  const { root, stateFolder, env, signal } = request;
  const filters = await filterArguments(request, [stateFolder, cacheFolder], { env, signal, warn });
  const args = [EXACT_COPY, '--delete', '--delete-excluded', '--stats', ...filters, './', `${folder}/`];
  return startRsync(args, root, env);
}

/** Returns the copy's size, and whether rsync says that it sent a file. */
async function finishCopy(
  rsync: Rsync,
  { folder, cacheFolder }: CachedCopy,
  signal: AbortSignal,
): Promise<{ bytes: number; isEdited: boolean }> {
  const outcome = Promise.all([rsync.exited, text(rsync.child.stdout)]);
  const [{ code, errorText }, report] = await unlessAborted(outcome, signal).finally(rsync.stop);
  if (code !== 0 && code !== VANISHED) {
    throw new GorgonError(`Could not copy the project:\n${errorText}`, {
      kind: 'sync',
      hint: isDiskFull(errorText)
        ? `Make room for ${cacheFolder}, or set TMPDIR to a folder on a larger disk.`
        : 'If tests do not need those files, add them to job.sync.exclude.',
    });
  }
  // Where a socket or pipe has taken a file's place, rsync leaves the old file in the copy.
  for (const [, path = ''] of report.matchAll(/^skipping non-regular file "(.+)"$/gm)) {
    await removeTree(join(folder, path));
  }
  const bytes = Number(/^Total file size: ([\d,.]+)/m.exec(report)?.[1]?.replaceAll(/\D/g, '') ?? 0);
  return { bytes, isEdited: /^Number of (regular )?files transferred: [1-9]/m.test(report) };
}
