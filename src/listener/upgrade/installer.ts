import { mkdir, symlink } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { unpack, writePackage } from '../../base/package/package-files.ts';
import type { GemSettings } from '../../config/settings.ts';
import type { GemOrder, GemOutcome } from '../../protocol/gem.ts';
import { fetchCommand, fetchPackage, type Obtained } from './fetch-package.ts';
import { inspect, type Installation, type Store } from './store.ts';
import { trialRun, type Trial } from './trial.ts';

export interface Versions {
  store: Store;
  /** This version, as it was on disk when the process started. */
  running: Installation;
  /** The installation that the supervisor starts. */
  baseRoot: string;
}

export interface Installer extends Versions {
  gem: GemSettings;
  trial: Trial;
  /** The package manager's environment, which holds no secret. */
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

type Change = Exclude<GemOrder, { action: 'list' }>;
type Obtain = () => Promise<Obtained>;

export async function describeVersions({ running, baseRoot }: Versions): Promise<string> {
  const base = await inspect(baseRoot);
  if (running.digest === base.digest) return `Runs ${base.version}, the base installation in ${base.root}.`;
  const origin = running.root === base.root ? 'which has since been replaced' : 'installed by gem';
  return `Runs ${running.version}, ${origin}. The base installation is ${base.version}, in ${base.root}.`;
}

/**
 * Throws at once for an order that can't be carried out. Otherwise returns the work, to be done between jobs.
 */
export function planChange(order: Change, packed: Buffer, installer: Installer): () => Promise<GemOutcome> {
  const { store, running } = installer;
  const obtain = sourceOf(order, packed, installer);
  // A version that can't be removed costs only disk, and the next start tries again.
  return () => change(obtain, installer).finally(() => store.prune(running).catch(ignore));
}

function sourceOf(order: Change, packed: Buffer, { store, baseRoot, gem, env, signal }: Installer): Obtain {
  switch (order.action) {
    case 'uninstall':
      return () => Promise.resolve({ root: baseRoot });
    case 'fetch': {
      const command = fetchCommand(gem, order.version);
      return async () => fetchPackage(command, { cwd: await store.draft(), env, signal });
    }
    case 'receive': {
      const files = unpack(packed, order.digest);
      return async () => {
        const root = await store.draft();
        await writePackage(root, files);
        // A base installation without tsx can't run TypeScript callbacks either, and such a callback says so.
        await linkTsx(root, baseRoot).catch(ignore);
        return { root };
      };
    }
  }
}

async function change(obtain: Obtain, installer: Installer): Promise<GemOutcome> {
  const { store, running, baseRoot, trial, signal } = installer;
  const { root, note } = await obtain();
  const wanted = await inspect(root);
  const restarts = wanted.digest !== running.digest;
  if (restarts) await trialRun(wanted, trial, await store.draft(), signal);
  const base = await inspect(baseRoot);
  signal.throwIfAborted();
  await store.switchTo(restarts || running.root === base.root ? wanted : running, base);
  const name = wanted.digest === base.digest ? `${wanted.version}, the base installation` : wanted.version;
  const build = wanted.version === running.version ? 'another build of ' : '';
  const outcome = restarts ? `Switched from ${build}${running.version} to ${name}.` : `Already runs ${name}.`;
  const output = note ? `${outcome}\n${note}` : outcome;
  return { stage: 'completed', output, restartsAs: restarts ? wanted.version : undefined };
}

/** tsx loads TypeScript callbacks. It can't be bundled or sent, because it has a binary for each platform. */
async function linkTsx(root: string, baseRoot: string): Promise<void> {
  const tsx = dirname(createRequire(join(baseRoot, 'package.json')).resolve('tsx/package.json'));
  await mkdir(join(root, 'node_modules'));
  await symlink(tsx, join(root, 'node_modules', 'tsx'));
}
