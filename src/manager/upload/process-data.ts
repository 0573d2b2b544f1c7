// Adds to a bundle the coverage data and the results that hosts and workers have left in their folders.
import { existsSync } from 'node:fs';
import { lstat, readdir, rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { WRITTEN_BY_TESTS, type BundleContents, type CoverageFile } from '../../protocol/artifacts.ts';
import { projectPath } from '../../protocol/job.ts';
import type { Assignment } from '../../protocol/manager.ts';
import { wrapperFolder } from '../../runners/coverage/data.ts';
import { changedFiles } from '../../runners/worker-kit/changed-files.ts';
import type { BundleWriter } from './bundle-writer.ts';
import type { PendingOutputs } from './pending-outputs.ts';

export async function addResults(
  bundle: BundleWriter,
  processes: PendingOutputs[],
): Promise<NonNullable<BundleContents['results']>> {
  const added = [];
  for (const { suite, resultsFile } of processes) {
    if (!resultsFile || !existsSync(resultsFile)) continue;
    added.push({ suite, span: await bundle.addFile(resultsFile, (await lstat(resultsFile)).size) });
    await rm(resultsFile);
  }
  return added;
}

/** Empties the process's folder, so that what comes next belongs to its next attempt. */
export async function addCoverage(
  bundle: BundleWriter,
  { id, suite, coverageFolder }: PendingOutputs,
): Promise<CoverageFile[]> {
  const added: CoverageFile[] = [];
  for (const folder of [coverageFolder, wrapperFolder(coverageFolder)].filter((each) => existsSync(each))) {
    const kind = folder === coverageFolder ? {} : { forWrapper: true };
    for (const name of await readdir(folder)) {
      const path = join(folder, name);
      const stats = await lstat(path);
      if (!stats.isFile() || stats.size === 0) continue;
      added.push({ suite, process: id, span: await bundle.addFile(path, stats.size), ...kind });
      await rm(path);
    }
  }
  return added;
}

/**
 * Only what has changed since the sync: the workspace's folder also holds the data of earlier calls and runs.
 */
export async function addFromNycFolder(
  bundle: BundleWriter,
  { job, root, readyAtMs }: Assignment,
): Promise<CoverageFile[]> {
  const added: CoverageFile[] = [];
  const folders = job.suites.map(
    ({ measured }) => measured?.tool === 'nyc' && relative(job.root, measured.folder),
  );
  for (const [suite, folder] of folders.entries()) {
    if (!folder || folders.indexOf(folder) < suite || !projectPath.safeParse(folder).success) continue;
    for (const { path } of await changedFiles(join(root, folder), ['*.json'], readyAtMs)) {
      const span = await bundle.addFile(path, (await lstat(path)).size);
      added.push({ suite, process: WRITTEN_BY_TESTS, span, forWrapper: true });
    }
  }
  return added;
}
