// Finds the files that tests wrote, so that they can be copied back to the originator.
import { lstat, readFile } from 'node:fs/promises';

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
  // The text only helps to guess which files are snapshots. An unreadable file is judged by its name.
  const sourceOf = (path: string): Promise<string> => readFile(path, 'utf8').catch(() => '');
  const changed = (await changedFiles(root, ['**'], sinceMs)).map(({ path }) => path);
  if (/fileSnapshot|setResolveSnapshotPath/i.test(await sourceOf(testFile))) return changed;
  const found: string[] = [];
  for (const path of changed) {
    const inline = /\.[cm]?[jt]sx?$/.test(path) && (await sourceOf(path)).includes('InlineSnapshot');
    if (inline || /snap/i.test(path.slice(root.length))) found.push(path);
  }
  return found;
}
