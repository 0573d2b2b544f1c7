// Paths in and around a project.
import { realpathSync } from 'node:fs';
import { normalize, relative, sep } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { plural } from '../base/text/text.ts';

/** The real path, or the path as it is if it does not exist. */
export function realOrSame(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

export function isInside(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** The file's path relative to the project. Only what is inside the project reaches a listener. */
export function pathInProject(file: string, root: string): string {
  const path = normalize(file);
  if (isInside(path, root)) return path.slice(root.endsWith(sep) ? root.length : root.length + 1) || '.';
  throw new GorgonError(`${path} is outside the project, ${root}.`, {
    hint: 'Put gorgon.json in a folder that holds all of the tests.',
  });
}

/** The first few files, for a message. */
export function firstFew(files: string[], from: string, other = 'other file'): string {
  const shown = files.slice(0, 3).map((file) => relative(from, file));
  return shown.join(', ') + (files.length > 3 ? ` and ${plural(files.length - 3, other)}` : '');
}
