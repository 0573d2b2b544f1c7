import { dirname } from 'node:path';
import { anchored } from './rsync.ts';
import { fromRaw, walk } from './tree.ts';

const NEVER_SEARCHED = ['node_modules', '.git', '.tox', '.nox', '__pycache__'];

/**
 * rsync's patterns for a tree's Python environments. They are known by the files in them, since `env` or
 * `venv` may as well be source. Folders that `excluded` plainly names are not searched.
 */
export function virtualenvPatterns(root: string, excluded: string[] = []): string[] {
  const skipped = new Set([...NEVER_SEARCHED, ...excluded.map((pattern) => pattern.replace(/\/$/, ''))]);
  const found = new Set<string>();
  walk(root, (path, { name }) => {
    const folder = name === 'pyvenv.cfg' || name === 'conda-meta' ? dirname(path) : '.';
    if (folder !== '.') found.add(folder);
    return name !== 'site-packages' && ![name, path, `/${path}`].some((form) => skipped.has(form));
  });
  return [...found].map((folder) => anchored(fromRaw(folder)));
}
