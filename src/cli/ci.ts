// What `gorgon ci` adds to `gorgon start`: it decides whether this node can share its run.
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { hiddenAxes } from '../originator/ci/github-matrix.ts';
import { findPipeline, type Pipeline } from '../originator/ci/pipeline.ts';
import type { Notify } from '../protocol/events.ts';

export interface CiFlags {
  runId?: string;
  local?: boolean;
}

/** Gives nothing, and says why, where every test must run here. */
export function pipelineFor(
  { connection }: ProjectSettings,
  { runId, local }: CiFlags,
  env: NodeJS.ProcessEnv,
  notify: Notify,
): Pipeline | undefined {
  if (!connection) {
    if (!local)
      notify(
        'info',
        'No broker is configured, so this node runs every test itself. With GORGON_URL, nodes share them.',
      );
    return undefined;
  }
  const pipeline = findPipeline(env, runId);
  if (!pipeline) {
    throw new GorgonError(
      'Cannot tell which CI run this is: this is not GitHub Actions, GitLab, CircleCI or Buildkite.',
      {
        hint: 'Give --run-id a value that all nodes of the run have, and no other run.',
      },
    );
  }
  const axes = runId === undefined ? hiddenAxes(env) : [];
  if (axes.length === 0) return pipeline;
  const id = ['github.run_id', 'github.job', ...axes].map((name) => `\${{ ${name} }}`).join('-');
  notify(
    'warning',
    `The jobs of this matrix may differ in ${axes.join(' and ')}, which Gorgon cannot see, so this node runs every test itself.\nTo share them, add --run-id "${id}". Leave out a value that only numbers the nodes.`,
  );
  return undefined;
}
