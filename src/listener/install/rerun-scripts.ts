// Runs the project's own install scripts again over the installed packages, which is far quicker than an install.
// The result must be that of a fresh install, so what they made is removed first. Wherever that is in doubt,
// this gives up and the whole install runs.
import { existsSync, lstatSync } from 'node:fs';
import { basename, join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { changedSince, isCache } from '../../sync/changed-since.ts';
import { INSTALL_RECORDS } from '../../base/package/install-records.ts';
import { isIntact, productAt, type Install } from '../../sync/installed.ts';
import { entriesOf, locate, type RawPath } from '../../sync/tree.ts';
import type { OwnScripts } from './own-scripts.ts';
import { isInModules, removeProducts } from './products.ts';
import { describeStep, runStep, type StepContext } from './run-step.ts';
import { ignoresScripts } from './skipped-scripts.ts';

/** What package managers keep beside the packages. */
const MANAGERS_OWN =
  /(?:^|\/)(?:\.yarn\/|\.pnpm-store(?:\/|$)|node_modules\/(?:\.bin\/.*|\.(?:bin|tmp|pnpm[^/]*|pnpm\/lock\.yaml|package-[^/]*|modules\.yaml|yarn-[^/]*))$)/;

export interface Rerun {
  isDone: boolean;
  /** What was removed and did not come back: stale, or made by a dependency. */
  missing: RawPath[];
}

export async function rerunScripts(
  install: Install,
  { program, steps, patches }: OwnScripts,
  context: StepContext & { onProgress: (detail: string) => void },
): Promise<Rerun> {
  const { workspace, env, signal, onProgress } = context;
  const cwd = join(workspace, install.folder);
  if (await ignoresScripts(program, { cwd, env, signal })) return { isDone: true, missing: [] };

  const output = steps && (await outputOf(install, context));
  // A script that edits a package expects to find it as it was published.
  if (!output || (output.hasEdits && !patches)) return { isDone: false, missing: [] };

  const removed = output.made.filter((path) => !install.notByScripts?.includes(path));
  await removeProducts(workspace, removed);
  try {
    for (const step of steps) {
      onProgress(describeStep(step));
      await runStep(step, context);
    }
  } catch (error) {
    // It may have needed something that was removed. If not, the install fails in the same way and says so.
    if (error instanceof GorgonError) return { isDone: false, missing: [] };
    throw error;
  }
  const missing = removed.filter((path) => !productAt(workspace, path));
  return { isDone: missing.length === 0, missing };
}

/** All that the install made beyond the packages. Undefined if the two cannot be told apart. */
async function outputOf(
  { folder, products }: Install,
  { workspace, env, signal }: StepContext,
): Promise<{ made: RawPath[]; hasEdits: boolean } | undefined> {
  const marker = INSTALL_RECORDS.map((name) => join(workspace, folder, 'node_modules', name)).find(
    existsSync,
  );
  if (!marker) return undefined;
  const intact = products.filter((product) => isIntact(workspace, product)).map(({ path }) => path);
  const inModules = intact.filter(isInModules);
  const later = await changedSince({ workspace, folders: inModules, marker, env, signal });
  if (!later) return undefined;

  const entries = inModules.flatMap((path) =>
    basename(path) === 'node_modules'
      ? entriesOf(locate(workspace, path)).map(({ name }) => `${path}/${name}`)
      : path,
  );
  const made = [
    ...intact.filter((path) => !isInModules(path)),
    ...entries.filter((path) => isNoPackage(workspace, path)),
  ].filter((path) => !MANAGERS_OWN.test(path));
  let hasEdits = false;
  const packagesReadyMs = lstatSync(marker).mtimeMs;
  for (const path of later) {
    if (MANAGERS_OWN.test(path) || made.some((top) => `${path}/`.startsWith(`${top}/`))) continue;
    const stats = lstatSync(locate(workspace, path));
    if (stats.birthtimeMs > packagesReadyMs && basename(path) !== 'node_modules') made.push(path);
    else hasEdits ||= !stats.isDirectory();
  }
  return { made, hasEdits };
}

function isNoPackage(workspace: string, path: RawPath): boolean {
  if (basename(path).startsWith('@') || isCache(path)) return false;
  const isLink = lstatSync(locate(workspace, path)).isSymbolicLink();
  return !isLink && !existsSync(locate(workspace, `${path}/package.json`));
}
