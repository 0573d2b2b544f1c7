import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { withoutSecrets } from '../base/process/environment.ts';
import type { Suite } from '../protocol/job.ts';

/** The environment that a suite's framework gets, with the project's binaries on PATH as under `npm test`. */
export function suiteEnv(suite: Suite, cwd: string, base: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { unset = [], path: added = [] } = suite.script ?? {};
  const inherited = Object.entries(withoutSecrets(base)).filter(([name]) => !unset.includes(name));
  const env = withPlugAndPlay({ ...Object.fromEntries(inherited), ...suite.env }, cwd);
  const path = [...new Set([...added, ...binaryFolders(cwd), ...(env.PATH?.split(delimiter) ?? [])])];
  return { ...env, PATH: path.join(delimiter), PWD: cwd };
}

/** The folders that npm adds to a script's PATH. */
export function binaryFolders(cwd: string): string[] {
  const binaries: string[] = [];
  for (let folder = cwd; folder !== dirname(folder); folder = dirname(folder)) {
    binaries.push(join(folder, 'node_modules', '.bin'));
  }
  return binaries;
}

/**
 * Yarn's Plug'n'Play installs no node_modules: Node finds packages only through the hooks that
 * `yarn run` puts in NODE_OPTIONS. A listener is not started that way, so we add them.
 */
function withPlugAndPlay(env: NodeJS.ProcessEnv, cwd: string): NodeJS.ProcessEnv {
  let project = cwd;
  while (!existsSync(join(project, 'yarn.lock')) && project !== dirname(project)) project = dirname(project);
  const hook = join(project, '.pnp.cjs');
  if (!existsSync(hook) || env.NODE_OPTIONS?.includes(hook)) return env;

  const options = [`--require "${hook.replaceAll(/["\\]/g, '\\$&')}"`];
  const loader = join(project, '.pnp.loader.mjs');
  if (existsSync(loader)) options.push(`--experimental-loader ${pathToFileURL(loader).href}`);
  return { ...env, NODE_OPTIONS: [...options, env.NODE_OPTIONS].filter(Boolean).join(' ') };
}
