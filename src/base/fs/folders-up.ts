import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The folder and those above it, up to its git root: what lies above that belongs to another project. */
export function foldersUp(folder: string, reach?: 'beyond git'): string[] {
  const isTop = folder === dirname(folder) || (!reach && existsSync(join(folder, '.git')));
  return isTop ? [folder] : [folder, ...foldersUp(dirname(folder), reach)];
}
