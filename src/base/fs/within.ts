import { dirname } from 'node:path';

/** Whether a path is one of these, or inside one. */
export function isWithin(folders: Set<string>, path: string): boolean {
  const parent = dirname(path);
  return folders.has(path) || (parent !== path && parent !== '.' && isWithin(folders, parent));
}

export function withinAny(paths: string[]): (path: string) => boolean {
  const folders = new Set(paths);
  return (path) => isWithin(folders, path);
}
