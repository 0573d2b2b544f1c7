import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { changedFiles } from '../worker-kit/changed-files.ts';
import type { TestCase } from './shapes.ts';

export function attachmentsOf(tests: TestCase[]): string[] {
  const all = tests.flatMap(({ results }) => results.flatMap(({ attachments }) => attachments));
  return all.flatMap(({ path }) => (path && existsSync(path) ? [path] : []));
}

/** A snapshot may lie anywhere, but Playwright names each that it writes, in a failure or in the output. */
export async function snapshotsIn(said: string[], root: string, sinceMs: number): Promise<string[]> {
  const text = said.join('\n');
  if (text === '') return [];
  const changed = await changedFiles(root, ['**'], sinceMs);
  return changed.flatMap(({ path }) => (text.includes(basename(path)) ? [path] : []));
}
