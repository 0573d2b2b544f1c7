// Snapshot files whose test file is gone. The listing finds them, because only the originator has every test
// file: one that is not synced would look gone on a listener.
import { basename, dirname, join, relative } from 'node:path';
import type { Context } from './api.ts';
import type { Jest } from './internals.ts';

/** Relative to the suite's folder. */
export async function orphanedSnapshots(jest: Jest, contexts: Set<Context>): Promise<string[]> {
  const orphans = new Set<string>();
  for (const { config, hasteFS } of contexts) {
    const hasUsualTest = (path: string): boolean | undefined =>
      !config.snapshotResolver && hasteFS?.exists(join(dirname(path), '..', basename(path, '.snap')));
    // jest-snapshot takes long to load.
    if (hasteFS?.matchFiles(String.raw`\.snap$`).every(hasUsualTest) ?? true) continue;
    const { cleanup, buildSnapshotResolver } = jest('jest-snapshot');
    const resolver = await buildSnapshotResolver(config);
    // With 'none', Jest only lists the files.
    for (const path of cleanup(hasteFS, 'none', resolver, config.testPathIgnorePatterns).filesRemovedList)
      orphans.add(relative(process.cwd(), path));
  }
  return [...orphans].toSorted();
}
