// How nyc 15 and later reach a process: NYC_CONFIG holds the options, NODE_OPTIONS requires the package
// node-preload, and that loads the modules in a variable named NODE_PRELOAD_<hash of its own path>.
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { binaryFolders } from '../suite-env.ts';

export interface NycConfig {
  cwd: string;
  tempDir?: string;
  tempDirectory?: string;
  exclude?: string | string[];
  checkCoverage?: boolean;
}

export const WRAP = '/lib/wrap.js';
const PRELOAD_OPTION = / ?--require \S*node-preload\.js(?!\S)/g;

export function nycConfig({ NYC_CONFIG = '' }: NodeJS.ProcessEnv): NycConfig | undefined {
  try {
    const config = JSON.parse(NYC_CONFIG) as Partial<NycConfig> | null;
    return typeof config?.cwd === 'string' ? { ...config, cwd: config.cwd } : undefined;
  } catch {
    // nyc has not written it.
    return undefined;
  }
}

export function nycFolder(env: NodeJS.ProcessEnv): string | undefined {
  const config = nycConfig(env);
  return config && resolve(config.cwd, config.tempDirectory ?? config.tempDir ?? '.nyc_output');
}

/** The modules that nyc preloads. The last is its own, which starts the measuring. */
export function nycPreloads(env: NodeJS.ProcessEnv): string[] | undefined {
  const lists = Object.entries(env).filter(([name]) => name.startsWith('NODE_PRELOAD_'));
  return lists.find(([, list]) => list?.endsWith(WRAP))?.[1]?.split(delimiter);
}

/** A listener has only the packages that the project installs. */
export function isProjectsNyc(preloads: string[], cwd: string): boolean {
  const installed = binaryFolders(cwd).map(dirname).filter(existsSync);
  return installed.some((folder) => preloads.at(-1)?.startsWith(`${realpathSync(folder)}/`));
}

export function withoutNycPreload(variables: Record<string, string>): Record<string, string> {
  const { NODE_OPTIONS = '', ...rest } = variables;
  const others = NODE_OPTIONS.replaceAll(PRELOAD_OPTION, '').trim();
  return others ? { ...rest, NODE_OPTIONS: others } : rest;
}

/** Whether a command line has an nyc that starts Node by its own means, as all did before version 15. */
export function usesSpawnWrap(line: string, cwd: string): boolean {
  if (!/(?:^|[\s/])nyc\s/.test(line)) return false;
  const nyc = binaryFolders(cwd)
    .map((folder) => join(dirname(folder), 'nyc'))
    .find((folder) => existsSync(folder));
  return /--use-spawn-wrap(?![= ]false)/.test(line) || (nyc !== undefined && !existsSync(nyc + WRAP));
}
