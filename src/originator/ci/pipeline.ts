// Finds out from a CI service's variables which run this is. Each id stays the same when a job is run again.
import { hostname } from 'node:os';

export interface Pipeline {
  /** The same on all nodes of one step. */
  id: string;
  /** How the service names this node. */
  node: string;
  commit: string | undefined;
}

type Variables = NodeJS.ProcessEnv;

interface Service {
  run: string | undefined;
  /** What tells this project's run, and this step of it, from others. */
  step: (string | undefined)[];
  node: string | undefined;
  commit: string | undefined;
}

const numbered = (name: string | undefined, index: string | undefined): string | undefined =>
  name && index && `${name} ${index}`;

function services(env: Variables): Service[] {
  return [
    {
      run: env.GITHUB_RUN_ID,
      step: [env.GITHUB_REPOSITORY, env.GITHUB_JOB, env.GITHUB_ACTION],
      node: env.RUNNER_NAME,
      commit: env.GITHUB_SHA,
    },
    {
      run: env.CI_PIPELINE_ID,
      // `parallel: 4` adds ` 2/4` to the name. A matrix adds its values, which must stay.
      step: [env.CI_PROJECT_ID, env.CI_JOB_NAME?.replace(/ \d+\/\d+$/, '')],
      node: env.CI_JOB_NAME,
      commit: env.CI_COMMIT_SHA,
    },
    {
      // "Rerun from failed" makes a new workflow with the same workspace.
      run: env.CIRCLE_WORKFLOW_WORKSPACE_ID || env.CIRCLE_WORKFLOW_ID,
      step: [env.CIRCLE_JOB],
      node: numbered(env.CIRCLE_JOB, env.CIRCLE_NODE_INDEX),
      commit: env.CIRCLE_SHA1,
    },
    {
      run: env.BUILDKITE_BUILD_ID,
      // The jobs of a matrix are one step too, but are never parallel jobs.
      step: [
        env.BUILDKITE_STEP_ID,
        ...(env.BUILDKITE_PARALLEL_JOB ? [] : [env.BUILDKITE_LABEL, env.BUILDKITE_COMMAND]),
      ],
      node: numbered('parallel job', env.BUILDKITE_PARALLEL_JOB),
      commit: env.BUILDKITE_COMMIT,
    },
  ];
}

/** `runId` is that of `--run-id`. Gives nothing without one, on a service that Gorgon does not know. */
export function findPipeline(env: Variables, runId: string | undefined): Pipeline | undefined {
  const service = services(env).find(({ run }) => run);
  const id = runId ?? (service && JSON.stringify([service.run, ...service.step]));
  const node = (service?.node || `${hostname()}-${process.pid}`).slice(0, 200);
  return id === undefined ? undefined : { id, node, commit: service?.commit };
}
