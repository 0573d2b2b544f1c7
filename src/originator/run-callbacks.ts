import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { Callbacks, withCallbackVariables } from '../callbacks/callbacks.ts';
import { check } from '../config/read-config.ts';
import { clusterConfig } from '../config/schemas.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { setUpLimitMs } from '../protocol/callbacks.ts';
import type { RunSummary } from '../protocol/events.ts';

/** The two callbacks that run on the originator. */
export class RunCallbacks {
  readonly #settings: ProjectSettings;
  readonly #callbacks: Callbacks;
  readonly #onOutput: (output: string) => void;

  /** Throws when the config names a callback file that is missing. `onOutput` gets what a callback printed. */
  constructor(settings: ProjectSettings, env: NodeJS.ProcessEnv, onOutput: (output: string) => void) {
    const { root, callbacks: files } = settings;
    for (const [key, file] of Object.entries(files ?? {})) {
      // An absolute path may be that of a program on the listeners.
      if (file.startsWith('/') || existsSync(resolve(root, file))) continue;
      throw new GorgonError(`"job.callbacks.${key}" names ${file}, and there is no such file in ${root}.`, {
        hint: 'A callback is the path of one file, with no arguments, relative to the project.',
      });
    }
    this.#settings = settings;
    this.#callbacks = new Callbacks({ files, root, env: { ...env, ...settings.suites[0]?.env } });
    this.#onOutput = onOutput;
  }

  /** Returns the settings with the callback's variables and, unless `keepCluster`, its cluster id. */
  async beforeOriginate(signal: AbortSignal, keepCluster: boolean): Promise<ProjectSettings> {
    const settings = this.#settings;
    const value = await this.#call('before_originate', signal);
    const { GORGON_CLUSTER_ID: written, ...variables } = this.#callbacks.variables;
    const named = (value ?? written)?.trim() || undefined;
    const id = check(clusterConfig.shape.cluster_id, named, () => 'The cluster id from before_originate');
    const clusterId = keepCluster ? settings.clusterId : (id?.normalize() ?? settings.clusterId);
    return {
      ...settings,
      clusterId,
      env: { ...settings.env, ...variables },
      suites: withCallbackVariables(settings.suites, variables),
    };
  }

  async afterJobFinishes(status: RunSummary['status']): Promise<void> {
    this.#callbacks.variables.GORGON_STATUS = status;
    await this.#call('after_job_finishes').finally(() => this.#callbacks.close());
  }

  async #call(
    name: 'before_originate' | 'after_job_finishes',
    signal?: AbortSignal,
  ): Promise<string | undefined> {
    const { value, output } = await this.#callbacks.call(
      name,
      setUpLimitMs(this.#settings.timeoutMs),
      signal,
    );
    if (output.trim()) this.#onOutput(output.trimEnd());
    return value;
  }
}
