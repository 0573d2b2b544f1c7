import { Callbacks, suiteVariables } from '../callbacks/callbacks.ts';
import { CLASS_FILE, setUpLimitMs } from '../protocol/callbacks.ts';
import type { Job } from '../protocol/job.ts';

export interface AfterSync {
  /** Absent when the job has no such callback. It runs once, however often it is asked for. */
  run?: (root: string) => Promise<unknown>;
  /** The job, with what the callback has set. */
  job: () => Job;
  /** Ends what the callback left running. */
  close: () => Promise<void>;
}

export function afterSyncOf(
  job: Job,
  { env, signal, onStart }: { env: NodeJS.ProcessEnv; signal: AbortSignal; onStart: () => void },
): AfterSync {
  const files = job.callbacks;
  let callbacks: Callbacks | undefined;
  let running: Promise<unknown> | undefined;
  const begin = (root: string): Promise<unknown> => {
    onStart();
    callbacks = new Callbacks({ files, root, env: { ...env, ...job.suites[0]?.env, GORGON_JOB_ID: job.id } });
    return callbacks.call('after_sync', setUpLimitMs(job.timeoutMs), signal);
  };
  return {
    run: (files?.after_sync ?? files?.[CLASS_FILE]) ? (root) => (running ??= begin(root)) : undefined,
    job: () => ({ ...job, suites: suiteVariables(job.suites, callbacks?.variables ?? {}) }),
    close: async () => callbacks?.close(),
  };
}
