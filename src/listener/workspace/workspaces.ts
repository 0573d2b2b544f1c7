// A workspace is a listener's copy of a project, kept between jobs so that a sync and an install have little to
// do. lease.ts gives one to a job, and disk-budget.ts removes those that the disk has no room for.
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Broker } from '../../broker/broker.ts';
import type { Job } from '../../protocol/job.ts';
import { downloadSource } from '../../sync/file-server/download.ts';
import { pullSource } from '../../sync/pull.ts';
import { installDependencies, type InstallRequest } from '../install/install.ts';
import type { DiskBudget } from './disk-budget.ts';
import { leaseWorkspace, type Workspace } from './lease.ts';

export interface Workspaces {
  lease: (job: Job) => Promise<Workspace>;
  sync: (job: Job, workspace: string, signal: AbortSignal) => Promise<void>;
  install: (
    job: Job,
    workspace: string,
    hooks: Pick<InstallRequest, 'signal' | 'onProgress' | 'onWarning'>,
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
  return {
    async lease({ id, projectKey }) {
      const jobEnded = disk.jobStarted(id);
      try {
        const { folder, release } = await leaseWorkspace({ root, projectKey, keep });
        return { folder, release: () => release().finally(jobEnded) };
      } catch (error) {
        jobEnded();
        throw error;
      }
    },
    async sync({ source, install }, workspace, signal) {
      const withDependencies = install === false;
      if (source.transport === 'in-place')
        throw new GorgonError('The job names no source to sync.', { kind: 'sync' });
      if (source.transport === 'broker')
        await pullSource({ workspace, withDependencies, env, signal, broker, address: source.address });
      else await downloadSource({ workspace, withDependencies, env, signal, source });
    },
    install({ install, member = '.', suites: own }, workspace, { signal, onProgress, onWarning }) {
      const suites = own.map(({ runner, cwd }) => ({ runner, cwd: join(member, cwd) }));
      const suiteFolders = suites.map((suite) => suite.cwd);
      return installDependencies({
        workspace,
        install,
        suiteFolders,
        suites,
        env,
        signal,
        onProgress,
        onWarning,
      });
    },
  };
}
