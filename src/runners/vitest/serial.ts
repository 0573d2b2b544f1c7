// Finds out whether the user asked for one file at a time, as tests that share a database or a port need.
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import type { CliOptions, Config } from './api.ts';

const MANY_CORES = 64;

/**
 * Vitest resolves a percentage, and from version 5 its default, to a number of workers. On two cores that is
 * 1. Loaded through this function, a config has one worker only if it says so.
 */
export async function withManyCores<T>(load: () => Promise<T>): Promise<T> {
  const { availableParallelism } = os;
  const use = (count: () => number): void => {
    Object.assign(os, { availableParallelism: count });
    syncBuiltinESMExports();
  };
  use(() => MANY_CORES);
  try {
    return await load();
  } finally {
    use(availableParallelism);
  }
}

/** The option that limits a project to one file at a time, as the user wrote it. */
export function serialOption(project: Config, root: Config, flags: CliOptions): string | undefined {
  const { singleFork, singleThread } = project.poolOptions?.[project.pool] ?? {};
  const { maxForks, maxThreads } = root.poolOptions?.[project.pool] ?? {};
  const isOne = (count: unknown): boolean => Number(count) === 1;
  if (flags.fileParallelism === false) return '--no-file-parallelism';
  if (project.browser.enabled && project.browser.fileParallelism === false) return 'fileParallelism: false';
  if (singleFork === true) return 'singleFork';
  if (singleThread === true) return 'singleThread';
  const workers = project.maxWorkers ?? root.maxWorkers;
  if (isOne(workers) && [project, root].some(({ fileParallelism }) => fileParallelism === false)) {
    return 'fileParallelism: false';
  }
  if (!isOne(maxForks ?? maxThreads ?? workers)) return undefined;
  if (maxForks ?? maxThreads) return maxForks ? 'maxForks: 1' : 'maxThreads: 1';
  if (isOne(process.env.VITEST_MAX_WORKERS)) return 'VITEST_MAX_WORKERS=1';
  return isOne(flags.maxWorkers) ? '--maxWorkers=1' : 'maxWorkers: 1';
}
