import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';

/**
 * Yarn's Plug'n'Play installs no node_modules: Node finds packages only through the hooks that
 * `yarn run` puts in NODE_OPTIONS. A listener is not started that way, so we add them.
 */
export function withPlugAndPlay(env: NodeJS.ProcessEnv, cwd: string): NodeJS.ProcessEnv {
  let project = cwd;
  while (!existsSync(join(project, 'yarn.lock')) && project !== dirname(project)) project = dirname(project);
  const hook = join(project, '.pnp.cjs');
  if (!existsSync(hook) || env.NODE_OPTIONS?.includes(hook)) return env;

  const options = [`--require "${hook.replaceAll(/["\\]/g, '\\$&')}"`];
  const loader = join(project, '.pnp.loader.mjs');
  if (existsSync(loader)) options.push(`--experimental-loader ${pathToFileURL(loader).href}`);
  return { ...env, NODE_OPTIONS: [...options, env.NODE_OPTIONS].filter(Boolean).join(' ') };
}
