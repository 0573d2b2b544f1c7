// `gorgon listen` becomes the version that `gorgon gem` installed. It does so in the same process, so a
// supervisor's pid, signals and notify socket still hold.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import { packageRoot } from '../../base/package/own-package.ts';
import { loadListener } from '../../config/listener.ts';
import type { ConfigRequest, ListenerSettings } from '../../config/settings.ts';
import type { Versions } from './installer.ts';
import { inspect, Store } from './store.ts';
import { TRIAL_VARIABLE } from './trial.ts';

/** Tells the version that takes over where the base installation is. Every version honours it. */
const BASE_VARIABLE = 'GORGON_BASE';

type ConfigFlags = Pick<ConfigRequest, 'config' | 'url' | 'cluster'>;

/** Returns only when this version is the one to listen. A listener on trial also calls `loadManager`. */
export async function switchVersion(
  flags: ConfigFlags,
  loadManager: () => Promise<unknown>,
): Promise<{ settings: ListenerSettings; versions: Versions }> {
  const { [BASE_VARIABLE]: switchedFrom, [TRIAL_VARIABLE]: scratch } = process.env;
  const configured = loadListener({ ...flags, cwd: process.cwd(), env: process.env });
  // Otherwise only a job would show that the manager's code is broken.
  if (scratch) await loadManager();
  const settings = scratch ? onTrial(configured, scratch) : configured;
  const store = new Store(settings);
  const running = await inspect(packageRoot());
  try {
    const current = switchedFrom ? undefined : await store.current(running);
    if (current) {
      process.env[BASE_VARIABLE] = running.root;
      const binary = join(current.root, 'bin', 'gorgon.js');
      createRequire(binary)(binary);
      // It ends the process itself.
      await new Promise(ignore);
    }
  } catch (error) {
    settings.warnings.push(
      `the version that "gorgon gem" installed cannot be used, so the base installation runs: ${explain(error)}`,
    );
  }
  delete process.env[BASE_VARIABLE];
  // There may be no store yet. A version that can't be removed costs only disk, and the next start tries again.
  await store.prune(running).catch(ignore);
  return { settings, versions: { store, running, baseRoot: switchedFrom || running.root } };
}

/** A listener on trial must take nothing that the real one holds. */
function onTrial(settings: ListenerSettings, scratch: string): ListenerSettings {
  return { ...settings, workspaceRoot: scratch, logFile: undefined, health: undefined };
}

/** How to start another listener with this one's config. A URL goes in a variable, which `ps` does not show. */
export function sameConfig(
  { config, url }: ConfigFlags,
  env: NodeJS.ProcessEnv,
): { args: string[]; env: NodeJS.ProcessEnv } {
  return {
    args: config === undefined ? [] : [`--config=${config}`],
    env: { ...env, GORGON_URL: url ?? process.env.GORGON_URL, GORGON_SECRET: process.env.GORGON_SECRET },
  };
}
