// The files that Playwright writes: attachments, snapshots, and its output folder.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { changedFiles } from '../worker-kit/changed-files.ts';
import type { TestCase } from './api.ts';
import type { Wrapper } from './internals.ts';

export function attachmentsOf(tests: TestCase[]): string[] {
  const all = tests.flatMap(({ results }) => results.flatMap(({ attachments }) => attachments));
  return all.flatMap(({ path }) => (path && existsSync(path) ? [path] : []));
}

/**
 * The snapshot files written since `sinceMs`. One may lie anywhere, but Playwright names each that it writes,
 * in a failure or in its output.
 */
export async function snapshotsIn(
  snapshotMessages: string[],
  root: string,
  sinceMs: number,
): Promise<string[]> {
  const text = snapshotMessages.join('\n');
  if (text === '') return [];
  const changed = await changedFiles(root, ['**'], sinceMs);
  return changed.flatMap(({ path }) => (text.includes(basename(path)) ? [path] : []));
}

/**
 * Lets Playwright clear its output folder only once in a job. A second suite, or a host that replaces a dead
 * one, must not remove the job's attachments.
 */
export function clearOutputOnce(scratch: string): Wrapper {
  const claim = (folder: string): boolean => {
    const mark = join(scratch, `cleared-${createHash('sha256').update(folder).digest('hex')}`);
    return mkdirSync(mark, { recursive: true }) !== undefined;
  };
  return async (run, proceed) => {
    const folders = new Set(run.config.projects.map(({ project }) => project.outputDir));
    if ([...folders].map(claim).every(Boolean)) await proceed();
  };
}
