// Leases workspaces to jobs. The root holds the containers `kept/<project>/<number>/` and `fresh/<name>/`. Each
// container holds a workspace, the records of its syncs and installs and, while a job has it, a lease file.
import fs from 'node:fs';
import { join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { entriesOf, removeTree } from '../../sync/tree.ts';

export interface LeaseRequest {
  /** The folder that holds the workspaces. No other process uses it. */
  root: string;
  projectKey: string;
  /** How many workspaces are kept for each project. */
  keep: number;
  /** From `--reinstall`: no workspace is used that is older than the run with this id. */
  reinstall?: string;
}

export interface Workspace {
  folder: string;
  /** A later job may get it. */
  isKept: boolean;
  /** Gives it back. Never throws. */
  release: () => Promise<void>;
}

const UNUSED_MS = 30 * 24 * 60 * 60 * 1000;
const PRIVATE = { recursive: true, mode: 0o700 };

/** Leases the project's first free workspace, or a fresh one when all that may be kept are in use. */
export async function leaseWorkspace(request: LeaseRequest): Promise<Workspace> {
  try {
    await pruneWorkspaces(request);
    if (request.reinstall) await discardOlder(request);
    return claim(request);
  } catch (error) {
    throw new GorgonError(`Could not make a workspace: ${explain(error)}`, {
      kind: 'sync',
      hint: "Set workspace_root to a folder that the listener's user can write to.",
      cause: error,
    });
  }
}

/** Synchronous, so that two jobs cannot both find one container free. */
function claim({ root, projectKey, keep, reinstall }: LeaseRequest): Workspace {
  let kept: string | undefined;
  for (let number = 1; number <= keep && kept === undefined; number += 1) {
    const container = join(root, 'kept', projectKey, String(number));
    if (!isLeased(container)) kept = container;
  }
  const container = kept ?? freshContainer(root);
  const folder = join(container, 'project');
  fs.mkdirSync(folder, PRIVATE);
  fs.chmodSync(folder, PRIVATE.mode);
  fs.writeFileSync(leaseFileOf(container), ownIdentity());
  if (reinstall) fs.writeFileSync(reinstallFileOf(container), reinstall);

  let released: Promise<void> | undefined;
  const giveBack = (): Promise<void> =>
    kept ? fs.promises.rm(leaseFileOf(container)) : discard(root, container);
  // What can't be removed now is left to the disk budget, which logs why.
  const release = (): Promise<void> => (released ??= giveBack().catch(ignore));
  // Frameworks report real paths, and those are what gets rewritten in results.
  return { folder: fs.realpathSync(folder), isKept: kept !== undefined, release };
}

/** A test script makes a job of each call, and only the first of them is to start from nothing. */
async function discardOlder({ root, projectKey, reinstall }: LeaseRequest): Promise<void> {
  const older = within(join(root, 'kept', projectKey)).filter(
    (container) => !isLeased(container) && textOf(reinstallFileOf(container)) !== reinstall,
  );
  await Promise.all(older.map((container) => discard(root, container)));
}

const reinstallFileOf = (container: string): string => join(container, 'reinstalled');

function freshContainer(root: string): string {
  fs.mkdirSync(join(root, 'fresh'), PRIVATE);
  return fs.mkdtempSync(join(root, 'fresh', 'job-'));
}

const within = (folder: string): string[] => entriesOf(folder).map(({ name }) => join(folder, name));

export const keptContainers = (root: string): string[] => within(join(root, 'kept')).flatMap(within);

/** Removes what a killed listener left, what is beyond `keep`, and what no job has used for a month. */
export async function pruneWorkspaces({ root, keep }: Pick<LeaseRequest, 'root' | 'keep'>): Promise<void> {
  const projects = within(join(root, 'kept'));
  const isWanted = (container: string): boolean =>
    Number(container.split('/').at(-1)) <= keep && Date.now() - fs.statSync(container).mtimeMs < UNUSED_MS;
  const unwanted = [
    ...within(join(root, 'fresh')),
    ...keptContainers(root).filter((container) => !isWanted(container)),
  ];
  // One that can't be removed must not stop a job. The next pruning tries again.
  const removals = unwanted
    .filter((container) => !isLeased(container))
    .map((container) => discard(root, container).catch(ignore));
  for (const project of projects)
    if (entriesOf(project).length === 0) fs.rmSync(project, { recursive: true });
  await Promise.all(removals);
}

/** Moves it away first, so that no job is given a container that is being removed. */
export async function discard(root: string, container: string): Promise<void> {
  let doomed = container;
  try {
    const bin = freshContainer(root);
    fs.writeFileSync(leaseFileOf(bin), ownIdentity());
    fs.renameSync(container, join(bin, 'old'));
    doomed = bin;
  } catch {
    // On a full disk, removing it in place is how room is made.
  }
  await removeTree(doomed);
}

const leaseFileOf = (container: string): string => join(container, 'lent');

/** With the start time, because a listener in a container gets the same process id every time. */
const ownIdentity = (): string => `${process.pid} ${performance.timeOrigin}`;

export function isLeased(container: string): boolean {
  try {
    return fs.readFileSync(leaseFileOf(container), 'utf8') === ownIdentity();
  } catch {
    // There is no lease file.
    return false;
  }
}
