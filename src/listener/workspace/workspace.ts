// A listener's root holds `kept/<project>/<number>/` and `fresh/<name>/`. Each of these homes holds a
// workspace, the record of its installs and, while a job has it, a mark.
import fs from 'node:fs';
import { join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { entriesOf, removeTree } from '../../sync/tree.ts';

export interface LendRequest {
  /** No other process uses it. */
  root: string;
  projectKey: string;
  /** How many workspaces are kept for each project. */
  keep: number;
}

export interface Workspace {
  folder: string;
  /** Never throws. */
  release: () => Promise<void>;
}

const UNUSED_MS = 30 * 24 * 60 * 60 * 1000;
const PRIVATE = { recursive: true, mode: 0o700 };

/** Lends the project's first free workspace, or a fresh one when all that may be kept are lent. */
export async function lendWorkspace(request: LendRequest): Promise<Workspace> {
  try {
    await sweep(request);
    return claim(request);
  } catch (error) {
    throw new GorgonError(`Could not make a workspace: ${explain(error)}`, {
      kind: 'sync',
      hint: "Set workspace_root to a folder that the listener's user can write to.",
      cause: error,
    });
  }
}

/** Synchronous, so that two jobs cannot both find one home free. */
function claim({ root, projectKey, keep }: LendRequest): Workspace {
  let kept: string | undefined;
  for (let number = 1; number <= keep && kept === undefined; number += 1) {
    const home = join(root, 'kept', projectKey, String(number));
    if (!isLent(home)) kept = home;
  }
  const home = kept ?? freshHome(root);
  const folder = join(home, 'project');
  fs.mkdirSync(folder, PRIVATE);
  fs.chmodSync(folder, PRIVATE.mode);
  fs.writeFileSync(markOf(home), ownIdentity());

  let released: Promise<void> | undefined;
  const giveBack = (): Promise<void> => (kept ? fs.promises.rm(markOf(home)) : discard(root, home));
  // Frameworks report real paths, and those are what gets rewritten in results.
  return { folder: fs.realpathSync(folder), release: () => (released ??= giveBack().catch(ignore)) };
}

function freshHome(root: string): string {
  fs.mkdirSync(join(root, 'fresh'), PRIVATE);
  return fs.mkdtempSync(join(root, 'fresh', 'job-'));
}

const within = (folder: string): string[] => entriesOf(folder).map(({ name }) => join(folder, name));

export const keptHomes = (root: string): string[] => within(join(root, 'kept')).flatMap(within);

/** Removes what a killed listener left, what is beyond `keep`, and what no job has used for a month. */
export async function sweep({ root, keep }: Pick<LendRequest, 'root' | 'keep'>): Promise<void> {
  const projects = within(join(root, 'kept'));
  const isWanted = (home: string): boolean =>
    Number(home.split('/').at(-1)) <= keep && Date.now() - fs.statSync(home).mtimeMs < UNUSED_MS;
  const unwanted = [...within(join(root, 'fresh')), ...keptHomes(root).filter((home) => !isWanted(home))];
  const removals = unwanted.filter((home) => !isLent(home)).map((home) => discard(root, home).catch(ignore));
  for (const project of projects)
    if (entriesOf(project).length === 0) fs.rmSync(project, { recursive: true });
  await Promise.all(removals);
}

/** Moves it away first, so that no job is lent a home that is being removed. */
export async function discard(root: string, home: string): Promise<void> {
  let doomed = home;
  try {
    const bin = freshHome(root);
    fs.writeFileSync(markOf(bin), ownIdentity());
    fs.renameSync(home, join(bin, 'old'));
    doomed = bin;
  } catch {
    // On a full disk, removing it in place is how room is made.
  }
  await removeTree(doomed);
}

const markOf = (home: string): string => join(home, 'lent');

/** With the start time, because a listener in a container gets the same process id every time. */
const ownIdentity = (): string => `${process.pid} ${performance.timeOrigin}`;

export function isLent(home: string): boolean {
  try {
    return fs.readFileSync(markOf(home), 'utf8') === ownIdentity();
  } catch {
    return false;
  }
}
