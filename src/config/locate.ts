// Finds the config file, and resolves the paths in it.
import { existsSync, lstatSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { foldersUp } from '../base/fs/folders-up.ts';
import { hasOtherProject, projectAboveTests } from './project-signs.ts';
import type { ConfigRequest } from './settings.ts';

export const PROJECT_FILE = 'gorgon.json';
export const LISTENER_FILE = 'gorgon_listener.json';

export interface Location {
  /** Absent when there is no config file. */
  file: string | undefined;
  /** The project's folder, unless a flag names a config. Links are resolved in it and in `cwd`. */
  folder: string;
  cwd: string;
}

/** The nearest of the named files, in the working folder or above it. */
export function locate(request: ConfigRequest, names: string[]): Location {
  const cwd = realpathSync(request.cwd);
  const found = findUp(cwd, names);
  const file = request.config === undefined ? found : resolve(cwd, request.config);
  return { file, folder: found ? dirname(found) : projectAround(cwd, file, request.env), cwd };
}

/** The project's folder where no config file marks it. `config` is the file that a flag names. */
function projectAround(cwd: string, config: string | undefined, env: NodeJS.ProcessEnv): string {
  const manifest = findUp(cwd, ['package.json', 'Gemfile']);
  // With no manifest, a folder that has the config or has had a run is a project already.
  const isSetUp = dirname(config ?? '') === cwd || existsSync(join(cwd, '.gorgon', 'runtimes.json'));
  if (!manifest && isSetUp) return cwd;

  const above = foldersUp(cwd);
  const below = manifest ? above.slice(0, above.indexOf(dirname(manifest))) : above;
  const bundled = findUp(cwd, ['Gemfile']) !== undefined;
  const nearest = below.find((folder) => folder !== homeFolder(env) && hasOtherProject(folder, bundled));
  return nearest ?? (manifest ? dirname(manifest) : (projectAboveTests(above) ?? cwd));
}

function findUp(start: string, names: string[]): string | undefined {
  // A broken link counts, so that it is reported instead of passed over.
  return foldersUp(start)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(existsOrIsLink);
}

function existsOrIsLink(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    // The folder may not be searched, so no config in it could be read either.
    return false;
  }
}

export function homeFolder(env: NodeJS.ProcessEnv): string {
  return env.HOME || homedir();
}

/** Resolves a path from a config file, and expands `~` as a shell would. */
export function resolvePath(folder: string, path: string, env: NodeJS.ProcessEnv): string {
  return /^~(\/|$)/.test(path) ? join(homeFolder(env), path.slice(1)) : resolve(folder, path);
}

/**
 * The `$schema` that `gorgon init` writes. Each run copies the JSON schema to this path, so that the path is
 * right on every machine, wherever Gorgon is installed.
 */
export const SCHEMA_COPY = './.gorgon/gorgon.schema.json';
