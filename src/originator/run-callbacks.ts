// The two callbacks that run on the originator.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { Callbacks, suiteVariables } from '../callbacks/callbacks.ts';
import { check } from '../config/read-config.ts';
import { clusterConfig } from '../config/schemas.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { setUpLimitMs } from '../protocol/callbacks.ts';
import type { RunSummary } from '../protocol/events.ts';

export interface AroundJob {
  /** The settings as `before_originate` leaves them. A `--cluster` flag wins over its cluster id. */
  before: (signal: AbortSignal, keepCluster: boolean) => Promise<ProjectSettings>;
  after: (status: RunSummary['status']) => Promise<void>;
}

/** `show` gets what a callback printed. */
export function aroundJob(
  settings: ProjectSettings,
  env: NodeJS.ProcessEnv,
  show: (output: string) => void,
): AroundJob {
  const { root, callbacks: files } = settings;
  for (const [key, file] of Object.entries(files ?? {})) {
    // An absolute path may be that of a program on the listeners.
    if (file.startsWith('/') || existsSync(resolve(root, file))) continue;
    throw new GorgonError(`"job.callbacks.${key}" names ${file}, and there is no such file in ${root}.`, {
      hint: 'A callback is the path of one file, with no arguments, relative to the project.',
    });
  }
  const callbacks = new Callbacks({ files, root, env: { ...env, ...settings.suites[0]?.env } });
  const limitMs = setUpLimitMs(settings.timeoutMs);
  const showAny = (output: string): void => {
    if (output.trim()) show(output.trimEnd());
  };

  return {
    async before(signal, keepCluster) {
      const { value, output } = await callbacks.call('before_originate', limitMs, signal);
      showAny(output);
      const { GORGON_CLUSTER_ID: written, ...variables } = callbacks.variables;
      const named = (value ?? written)?.trim() || undefined;
      const id = check(clusterConfig.shape.cluster_id, named, () => 'The cluster id from before_originate');
      const clusterId = keepCluster ? settings.clusterId : (id?.normalize() ?? settings.clusterId);
      return { ...settings, clusterId, suites: suiteVariables(settings.suites, variables) };
    },
    async after(status) {
      callbacks.variables.GORGON_STATUS = status;
      try {
        showAny((await callbacks.call('after_job_finishes', limitMs)).output);
      } finally {
        await callbacks.close();
      }
    },
  };
}
