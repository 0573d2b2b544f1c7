// Turns a chosen suite into the form that runners and listeners get.
import { join } from 'node:path';
import { withoutSecrets } from '../base/process/environment.ts';
import type { RunnerName, Suite } from '../protocol/job.ts';
import { withoutWrapper, wrapperOf } from '../runners/coverage/wrapper.ts';
import { runnerNamed } from '../runners/registry.ts';
import type { ChosenSuite, TestRequest } from './test-plan.ts';

export function resolveSuite(own: ChosenSuite, request: TestRequest): Suite {
  const { settings, env, frameworkArgs } = request;
  const { runner, call } = own;
  const passed = Object.fromEntries(settings.passEnv.map((name) => [name, env[name]]));
  const cwd = join(settings.root, own.cwd);
  const measured = call && wrapperOf(call.env, cwd);
  const ofCall = withoutWrapper(call?.env ?? {});
  const variables = Object.entries(withoutSecrets({ ...passed, ...ofCall, ...own.env }));
  return {
    name: own.name ?? runner,
    runner,
    cwd: own.cwd,
    args: [...(own.args ?? call?.args ?? []), ...frameworkArgs],
    ...(call?.dropped?.length && { dropped: call.dropped }),
    nodeArgs: call?.nodeArgs ?? [],
    env: Object.fromEntries(variables.filter((entry): entry is [string, string] => entry[1] !== undefined)),
    ...(call && {
      script: {
        variables: Object.keys(ofCall).filter((name) => !(name in own.env)),
        unset: call.unset,
        path: call.path,
      },
    }),
    ...(measured && { measured }),
    // The wrapper makes the report that c8 would.
    ...(!(measured && runnerNamed(runner).coverage?.env) && coverageOf(runner, cwd, request)),
    ...(runner === 'command' && own.command && { command: own.command }),
  };
}

function coverageOf(
  runner: RunnerName,
  cwd: string,
  { settings, notify }: TestRequest,
): Pick<Suite, 'coverage'> {
  if (!settings.coverage) return {};
  const tool = runnerNamed(runner).coverage;
  if (!tool)
    notify(
      'warning',
      `--coverage does nothing for the ${runner} runner. "artifacts" can copy data files back.`,
    );
  tool?.check?.(cwd);
  return tool ? { coverage: true } : {};
}
