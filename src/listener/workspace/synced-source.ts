import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Broker } from '../../broker/broker.ts';
import { downloadSource } from '../../sync/file-server/download.ts';
import { pullSource } from '../../sync/pull.ts';
import { installDependencies } from '../install/install.ts';
import type { WithSource } from '../run-job.ts';
import { lendWorkspace } from './workspace.ts';

interface Workspaces {
  broker: Broker;
  root: string;
  keep: number;
  env: NodeJS.ProcessEnv;
}

/** A real listener's source: a workspace, synced and installed. */
export function syncedSource({ broker, root, keep, env }: Workspaces): WithSource {
  return async (job, { signal, progress, onWarning, onFolder, afterSync }, use) => {
    const { source, install, projectKey } = job;
    if (source.transport === 'in-place')
      throw new GorgonError('The job names no source to sync.', { kind: 'sync' });
    progress('syncing');
    const lent = await lendWorkspace({ root, projectKey, keep });
    try {
      const workspace = lent.folder;
      onFolder(workspace);
      const target = { workspace, withDependencies: install === false, env, signal };
      if (source.transport === 'broker') await pullSource({ ...target, broker, address: source.address });
      else await downloadSource({ ...target, source });
      const suiteFolders = job.suites.map((suite) => suite.cwd);
      const onProgress = (detail: string): void => progress('installing', detail);
      const request = {
        workspace,
        install,
        suiteFolders,
        suites: job.suites,
        env,
        onProgress,
        onWarning,
        signal,
      };
      await installDependencies(request).catch(async (error: unknown) => {
        // Where `after_sync` is what installs, it may bring the credentials or options that were lacking.
        if (!afterSync || signal.aborted) throw error;
        await afterSync(workspace);
        await installDependencies(request);
      });
      await use(workspace);
    } finally {
      await lent.release();
    }
  };
}
