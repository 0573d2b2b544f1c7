import { builtFile } from '../../base/package/own-package.ts';
import { withPreload } from './handle.ts';

/** `env`, in which Node starts with the observer. That comes first, to see what the project preloads. */
export function observedEnv(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const observer = builtFile('runners/trace/observer.entry.cjs');
  return { ...env, NODE_OPTIONS: withPreload(observer, env.NODE_OPTIONS) };
}
