// `gorgon listen` becomes the version that `gorgon gem` installed. It does so in the same process, so a
// supervisor's pid, signals and notify socket still hold.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import { packageRoot } from '../../base/package/own-package.ts';
import type { ClusterFlags } from '../../cli/with-cluster.ts';
import { loadListener } from '../../config/listener.ts';
import type { ListenerSettings } from '../../config/settings.ts';
import type { Versions } from './installer.ts';
import { inspect, Store } from './store.ts';
import { TRIAL_VARIABLE } from './trial.ts';

/** Tells the version that takes over where the base installation is. Every version honours it. */
const BASE_VARIABLE = 'GORGON_BASE';

/** Returns only when this version is the one to listen. */
export async function settleVersion(
  flags: ClusterFlags,
): Promise<{ settings: ListenerSettings; versions: Versions }> {
  const { [BASE_VARIABLE]: handedOverBy, [TRIAL_VARIABLE]: scratch } = process.env;
  const configured = loadListener({ ...flags, cwd: process.cwd(), env: process.env });
  const settings = scratch ? await onTrial(configured, scratch) : configured;
  const store = new Store(settings);
  const running = await inspect(packageRoot());
  try {
    const current = handedOverBy ? undefined : await store.current(running);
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
  await store.prune(running).catch(ignore);
  return { settings, versions: { store, running, baseRoot: handedOverBy || running.root } };
}

/** A listener on trial must take nothing that the real one holds. */
async function onTrial(settings: ListenerSettings, scratch: string): Promise<ListenerSettings> {
  // Otherwise only a job would show that this is broken.
  await import('../../manager/forked.ts');
  return { ...settings, workspaceRoot: scratch, logFile: undefined, health: undefined };
}

/** How to start another listener with this one's config. A URL goes in a variable, which `ps` does not show. */
export function sameConfig(
  { config, url }: ClusterFlags,
  env: NodeJS.ProcessEnv,
): { args: string[]; env: NodeJS.ProcessEnv } {
  return {
    args: config === undefined ? [] : [`--config=${config}`],
    env: { ...env, GORGON_URL: url ?? process.env.GORGON_URL, GORGON_SECRET: process.env.GORGON_SECRET },
  };
}
