// Finds the files that tests wrote, so that they can be copied back to the originator.
import { lstat } from 'node:fs/promises';
import { basename } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';

const NOT_SEARCHED = ['**/node_modules/**', '**/.git/**', '**/.gorgon/**', '**/.venv/**', 'vendor/bundle/**'];
/** A file system's clock may lag behind this process's. */
const CLOCK_SLACK_MS = 20;

export interface ChangedFile {
  /** Absolute. */
  path: string;
  changedAtMs: number;
}

/** The plain files under `root` that match and have changed. A folder's name stands for all that is in it. */
export async function changedFiles(root: string, globs: string[], sinceMs: number): Promise<ChangedFile[]> {
  const { default: glob } = await import('fast-glob');
  const { search } = await import('../../base/fs/glob-limits.ts');
  const patterns = globs.map((text) => text.replace(/\/+$/, '')).flatMap((text) => [text, `${text}/**`]);
  const options = {
    cwd: root,
    ignore: NOT_SEARCHED,
    absolute: true,
    dot: true,
    followSymbolicLinks: false,
    suppressErrors: true,
  };
  const paths = await search(globs, {
    sync: () => glob.sync(patterns, options),
    async: () => glob(patterns, options),
  });
  const all = await Promise.all(
    paths.map(async (path) => ({
      path,
      // A file that has gone since the search has nothing to copy back, so it counts as unchanged.
      changedAtMs: (await lstat(path).catch(() => undefined))?.ctimeMs ?? 0,
    })),
  );
  return all.filter(({ changedAtMs }) => changedAtMs >= sinceMs - CLOCK_SLACK_MS);
}

/**
 * For a framework that does not say where it wrote snapshots: the changed files that look like some. Where
 * the test file names its snapshot files freely, any changed file may be one.
 */
export async function changedSnapshots(root: string, testFile: string, sinceMs: number): Promise<string[]> {
  const changed = (await changedFiles(root, ['**'], sinceMs)).map(({ path }) => path);
  if (/fileSnapshot|setResolveSnapshotPath/i.test(textOf(testFile))) return changed;
  const hasInline = (path: string): boolean =>
    /\.[cm]?[jt]sx?$/.test(path) && textOf(path).includes('InlineSnapshot');
  return changed.filter((path) => hasSnapInPath(path, root) || hasInline(path));
}

/** Leaves out of `changedSnapshots` what may as well be a log, or another test file's `.snap`. */
export function likelySnapshotsOf(testFile: string, changed: string[], root: string): string[] {
  const calls = textOf(testFile).match(/FileSnapshot\([^;\n]*(?:\n[^;\n]*)?/g) ?? [];
  const isNamed = (path: string): boolean => calls.some((call) => call.includes(basename(path)));
  return changed.filter((path) => isNamed(path) || (hasSnapInPath(path, root) && !path.endsWith('.snap')));
}

const hasSnapInPath = (path: string, root: string): boolean => /snap/i.test(path.slice(root.length));
