// A workspace is a listener's copy of a project, kept between jobs so that a sync and an install have little to
// do. lease.ts gives one to a job, and disk-budget.ts removes those that the disk has no room for.
import { join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Broker } from '../../broker/broker.ts';
import type { Job } from '../../protocol/job.ts';
import { downloadSource } from '../../sync/file-server/download.ts';
import { closeWorkspace } from '../../sync/mirror.ts';
import { pullSource } from '../../sync/pull.ts';
import { installDependencies, type InstallRequest } from '../install/install.ts';
import type { DiskBudget } from './disk-budget.ts';
import { leaseWorkspace, type Workspace } from './lease.ts';

export interface Workspaces {
  lease: (job: Job) => Promise<Omit<Workspace, 'isKept'>>;
  sync: (job: Job, workspace: string, signal: AbortSignal) => Promise<void>;
  install: (
    job: Job,
    workspace: string,
    hooks: Pick<InstallRequest, 'signal' | 'onProgress' | 'onWarning' | 'runtimes'>,
  ) => Promise<void>;
}

interface WorkspaceOptions {
  broker: Broker;
  root: string;
  /** How many workspaces are kept for each project. */
  keep: number;
  env: NodeJS.ProcessEnv;
  disk: DiskBudget;
}

export function workspacesIn({ broker, root, keep, env, disk }: WorkspaceOptions): Workspaces {
  /** For each project, the checks of the workspaces that its last jobs gave back. */
  const closing = new Map<string, Promise<unknown>>();
  const sourceIds = new Map<string, string>();

  /** In the background, so that the originator does not wait. The project's next job does. */
  function close(projectKey: string, folder: string, release: () => Promise<void>): void {
    // If it fails, the next sync checks again.
    const closed = closeWorkspace(folder, env, new AbortController().signal).catch(ignore).then(release);
    const all = Promise.all([closing.get(projectKey), closed]).then(() => {
      if (closing.get(projectKey) === all) closing.delete(projectKey);
    });
    closing.set(projectKey, all);
  }

  const sync: Workspaces['sync'] = async ({ source, install }, workspace, signal) => {
    if (source.transport === 'in-place')
      throw new GorgonError('The job names no source to sync.', { kind: 'sync' });
    const request = { workspace, withDependencies: install === false, env, signal };
    const sourceId =
      source.transport === 'broker'
        ? await pullSource({ ...request, broker, address: source.address, copyId: source.copyId })
        : await downloadSource({ ...request, source });
    sourceIds.set(workspace, sourceId);
  };

  return {
    async lease({ id, projectKey, reinstall }) {
      const jobEnded = disk.jobStarted(id);
      try {
        await closing.get(projectKey);
        const { folder, isKept, release } = await leaseWorkspace({ root, projectKey, keep, reinstall });
        const giveBack = (): Promise<void> => release().finally(jobEnded);
        return {
          folder,
          async release() {
            sourceIds.delete(folder);
            if (isKept) close(projectKey, folder, giveBack);
            else await giveBack();
          },
        };
      } catch (error) {
        jobEnded();
        throw error;
      }
    },
    sync,
    install(job, workspace, { signal, onProgress, onWarning, runtimes }) {
      const { install, installInputs, member = '.' } = job;
      const suites = job.suites.map(({ runner, cwd }) => ({ runner, cwd: join(member, cwd) }));
      const suiteFolders = suites.map((suite) => suite.cwd);
      return installDependencies({
        workspace,
        install,
        suiteFolders,
        suites,
        inputs: installInputs && { globs: installInputs, folder: member },
        sourceId: sourceIds.get(workspace) ?? job.id,
        restoreSource: () => sync(job, workspace, signal),
        env,
        signal,
        onProgress,
        onWarning,
        runtimes,
      });
    },
  };
}
