import { withDefaultEnv } from '../base/process/default-env.ts';
import { Callbacks } from '../callbacks/callbacks.ts';
import { CLASS_FILE, setUpLimitMs } from '../protocol/callbacks.ts';
import type { Job } from '../protocol/job.ts';

/** A job's `after_sync` callback. */
export class AfterSync {
  readonly #job: Job;
  readonly #env: NodeJS.ProcessEnv;
  readonly #onStart: () => void;
  #callbacks: Callbacks | undefined;

  constructor(job: Job, env: NodeJS.ProcessEnv, onStart: () => void) {
    this.#job = job;
    this.#env = env;
    this.#onStart = onStart;
  }

  get exists(): boolean {
    const files = this.#job.callbacks;
    return Boolean(files?.after_sync ?? files?.[CLASS_FILE]);
  }

  /** The variables that the callback has set. */
  get variables(): Record<string, string> {
    return this.#callbacks?.variables ?? {};
  }

  /** Does nothing if there is no such callback, or if it has run already. */
  async run(
    root: string,
    variables: () => Record<string, string> | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    if (!this.exists || this.#callbacks) return;
    this.#onStart();
    const env = {
      ...withDefaultEnv(this.#env, this.#job.defaultEnv),
      ...variables(),
      GORGON_JOB_ID: this.#job.id,
    };
    this.#callbacks = new Callbacks({ files: this.#job.callbacks, root, env });
    await this.#callbacks.call('after_sync', setUpLimitMs(this.#job.timeoutMs), signal);
  }

  /** Ends what the callback left running. */
  async close(): Promise<void> {
    await this.#callbacks?.close();
  }
}
