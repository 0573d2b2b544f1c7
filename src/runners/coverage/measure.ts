// The variables with which hosts, workers and their children are measured for a coverage wrapper.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, isAbsolute, join, relative } from 'node:path';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { binaryFolders } from '../suite-env.ts';
import { wrapperFolder } from './data.ts';
import { nycConfig, nycPreloads, WRAP } from './nyc.ts';

/** The variables to add to `env`, so that a process and its children are measured for the suite's wrapper. */
export function measuringEnv(
  { measured }: Pick<Suite, 'measured'>,
  coverageFolder: string,
  env: NodeJS.ProcessEnv,
): Record<string, string> {
  if (!measured) return {};
  const folder = wrapperFolder(coverageFolder);
  if (measured.tool === 'c8') return { NODE_V8_COVERAGE: folder };
  try {
    mkdirSync(join(folder, 'processinfo'), { recursive: true });
    return nycEnv(env, folder);
  } catch (cause) {
    const hint = "See to it that the project's install command installs nyc.";
    throw new GorgonError(`Cannot start nyc here: ${explain(cause)}`, { hint, cause });
  }
}

/** The variables that make this machine's nyc measure a process and its children, and write into `folder`. */
function nycEnv(env: NodeJS.ProcessEnv, folder: string): Record<string, string> {
  const config = nycConfig(env);
  const preloads = config && nycPreloads(env)?.map((path) => installedHere(path, config.cwd));
  if (!config || !preloads) return {};
  const preloader = dirname(createRequire(preloads.at(-1) ?? '').resolve('node-preload'));
  const hash = createHash('sha1').update(join(preloader, 'preload-list-env.js')).digest('hex');
  const start = join(preloader, 'preload-path', 'node-preload.js').replaceAll(/["\\]/g, '\\$&');
  const exclude = [config.exclude ?? [], `${relative(config.cwd, builtFile(''))}/**`].flat();
  const others = Object.keys(env).filter(
    (name) => name.startsWith('NODE_PRELOAD_') && env[name]?.endsWith(WRAP),
  );
  const list = preloads.join(delimiter);
  return {
    ...Object.fromEntries([...others, `NODE_PRELOAD_${hash}`].map((name) => [name, list])),
    NYC_CONFIG: JSON.stringify({ ...config, exclude, tempDir: folder, tempDirectory: folder }),
    NODE_OPTIONS: `${env.NODE_OPTIONS ?? ''} --require "${start}"`.trim(),
  };
}

/** A listener's install may put a package in another node_modules than the originator's did. */
function installedHere(path: string, cwd: string): string {
  const [, ...inPackages] = path.split('/node_modules/');
  if (!isAbsolute(path) || existsSync(path) || inPackages.length === 0) return path;
  const candidates = binaryFolders(cwd).map((folder) => join(dirname(folder), inPackages.at(-1) ?? ''));
  const found = candidates.find((candidate) => existsSync(candidate));
  return found ? realpathSync(found) : path;
}
