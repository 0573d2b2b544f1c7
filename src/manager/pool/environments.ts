// The variables that a job's hosts and workers start with.
import { join } from 'node:path';
import { withDefaultEnv } from '../../base/process/default-env.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Assignment } from '../../protocol/manager.ts';
import { measuringEnv } from '../../runners/coverage/measure.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { suiteEnv } from '../../runners/suite-env.ts';

/** What all processes of a suite have, before callbacks or a host add to it. */
export function jobEnv(suite: Suite, assignment: Assignment, base: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { job, listener, root } = assignment;
  return {
    ...suiteEnv(suite, join(root, suite.cwd), withDefaultEnv(base, job.defaultEnv)),
    GORGON_LISTENER: listener.name,
    GORGON_JOB_ID: job.id,
  };
}

export function workerVariables(suite: Suite, workerId: number): Record<string, string> {
  return {
    GORGON_WORKER_ID: String(workerId),
    TEST_ENV_NUMBER: suite.env.TEST_ENV_NUMBER ?? (workerId === 1 ? '' : String(workerId)),
    ...runnerNamed(suite.runner).workerEnv(workerId),
  };
}

export function withCoverage(
  env: NodeJS.ProcessEnv,
  suite: Suite,
  folder: string,
  role: 'host' | 'worker',
): NodeJS.ProcessEnv {
  const { coverage, measures } = runnerNamed(suite.runner);
  return {
    ...env,
    ...(suite.coverage && coverage?.env?.(folder)),
    ...((measures === 'worker' || role === 'host') && measuringEnv(suite, folder, env)),
  };
}
