import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';

/** Fails rather than replace a file or follow a link. */
export async function create(path: string, text: string, mode?: number): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text, { flag: 'wx', mode });
  } catch (cause) {
    throw cannotWrite(path, cause);
  }
}

export function cannotWrite(path: string, cause: unknown): GorgonError {
  return new GorgonError(`Cannot write ${path}: ${explain(cause)}`, {
    hint: 'Mend that, and run init again.',
    cause,
  });
}

export const jsonText = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;
