import { readFile, stat } from 'node:fs/promises';
import * as z from 'zod';
import { errorCode } from '../../base/errors/gorgon-error.ts';

/** Far above what the largest job writes. */
const MOST_BYTES = 128 * 1024 * 1024;

export const DAMAGED = Symbol('damaged');

/** The file's content; nothing when it is missing, empty, or a device such as /dev/null. */
export async function readState<T>(
  file: string,
  parse: (json: unknown) => T,
): Promise<T | undefined | typeof DAMAGED> {
  const stats = await stat(file).catch((error: unknown) => {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  });
  if (!stats?.isFile()) return undefined;
  if (stats.size > MOST_BYTES) return DAMAGED;
  const text = (await readFile(file, 'utf8')).trim();
  try {
    return text ? parse(JSON.parse(text)) : undefined;
  } catch {
    return DAMAGED;
  }
}

/** From a file's path to its seconds. */
export function readRuntimes(file: string): Promise<Map<string, number> | undefined | typeof DAMAGED> {
  return readState(file, (json) => {
    const times = z.record(z.string(), z.number().nonnegative()).parse(json);
    // The Ruby Gorgon kept the `./` of a glob that began with one.
    return new Map(Object.entries(times).map(([path, seconds]) => [path.replace(/^\.\//, ''), seconds]));
  });
}

export function readFailedFiles(file: string): Promise<string[] | undefined | typeof DAMAGED> {
  return readState(file, (json) => z.array(z.string()).parse(json));
}
