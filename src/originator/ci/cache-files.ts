// Any node may be the one whose .gorgon/ the CI service keeps, so all get the originator's result cache.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { LIMITS } from '../../base/limits.ts';
import type { CacheSettings } from '../../config/settings.ts';
import { STORE_FILE } from '../cache/store.ts';
import type { StepRecord } from './record.ts';

/** Leaves out what is over the limit. */
export function readCacheFiles(files: Iterable<string>): StepRecord['cacheFiles'] {
  let room = LIMITS.ciCacheBytes;
  const fitting = [...files].filter((file) => existsSync(file) && (room -= statSync(file).size) >= 0);
  return Object.fromEntries(fitting.map((file) => [basename(file), readFileSync(file, 'base64')]));
}

export async function writeCacheFiles(
  files: StepRecord['cacheFiles'],
  { folder }: CacheSettings,
): Promise<void> {
  for (const [name, content] of Object.entries(files))
    if (STORE_FILE.test(name)) await writeAtomically(join(folder, name), Buffer.from(content, 'base64'));
}
