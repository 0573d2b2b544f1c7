// Finds the folders of a tree that an install made, and that therefore do not travel.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { INSTALL_RECORDS } from '../base/package/install-records.ts';
import { fromRaw, walk } from './tree.ts';

const NEVER_SEARCHED = ['node_modules', '.git', '.gorgon', '.tox', '.nox', '__pycache__'];

export interface InstallFolders {
  /** Known by the files in them, since `env` or `venv` may as well be source. */
  virtualenvs: string[];
  /** Each outermost node_modules, whatever made it. */
  modules: string[];
}

/** Paths are relative to `root`. Folders that the rsync patterns `excluded` plainly name are not searched. */
export function findInstallFolders(root: string, excluded: string[] = []): InstallFolders {
  const skipped = new Set([...NEVER_SEARCHED, ...excluded.map((pattern) => pattern.replace(/\/$/, ''))]);
  const [virtualenvs, modules] = [new Set<string>(), new Set<string>()];
  walk(root, (path, { name }) => {
    const folder = name === 'pyvenv.cfg' || name === 'conda-meta' ? dirname(path) : '.';
    if (folder !== '.') virtualenvs.add(fromRaw(folder));
    if (name === 'node_modules') modules.add(fromRaw(path));
    return name !== 'site-packages' && ![name, path, `/${path}`].some((form) => skipped.has(form));
  });
  return { virtualenvs: [...virtualenvs], modules: [...modules] };
}

/** Whether a listener installs the package in this folder of the tree. */
export type InstallsPackage = (folder: string) => Promise<boolean>;

/** The node_modules that no install made, such as a resolver's fixtures. */
export async function handMadeModules(
  root: string,
  modules: string[],
  installsPackage: InstallsPackage,
): Promise<string[]> {
  const handMade: string[] = [];
  for (const path of modules) {
    const isInstalled =
      [...INSTALL_RECORDS, '../bun.lock', '../bun.lockb'].some((name) =>
        existsSync(join(root, path, name)),
      ) || (await installsPackage(dirname(path)));
    if (!isInstalled) handMade.push(path);
  }
  return handMade;
}
