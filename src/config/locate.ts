import { existsSync, lstatSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { ConfigRequest } from './settings.ts';

export const PROJECT_FILE = 'gorgon.json';
export const LISTENER_FILE = 'gorgon_listener.json';

export interface Location {
  /** Absent when there is no config file. */
  file: string | undefined;
  /** The folder that is taken for the project when no flag names a config. Real, as is `cwd`. */
  folder: string;
  cwd: string;
}

/** The nearest of the named files, in the working folder or above it. */
export function locate(request: ConfigRequest, names: string[]): Location {
  const cwd = realpathSync(request.cwd);
  const found = findUp(cwd, names);
  const folder = dirname(found ?? findUp(cwd, ['package.json', 'Gemfile']) ?? join(cwd, 'package.json'));
  return { file: request.config === undefined ? found : resolve(cwd, request.config), folder, cwd };
}

/** Never beyond the git root: what lies above it belongs to another project. */
function findUp(start: string, names: string[]): string | undefined {
  for (let folder = start; ; folder = dirname(folder)) {
    // A broken link counts, so that it is reported instead of passed over.
    const found = names.map((name) => join(folder, name)).find(isThere);
    if (found) return found;
    if (existsSync(join(folder, '.git')) || folder === dirname(folder)) return undefined;
  }
}

function isThere(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

export function homeFolder(env: NodeJS.ProcessEnv): string {
  return env.HOME || homedir();
}

/** A path of a config, where no shell has expanded `~`. */
export function resolvePath(folder: string, path: string, env: NodeJS.ProcessEnv): string {
  return /^~(\/|$)/.test(path) ? join(homeFolder(env), path.slice(1)) : resolve(folder, path);
}
