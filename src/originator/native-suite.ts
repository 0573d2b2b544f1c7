// For a suite that no script calls and that its runner cannot distribute: the framework's own command.
import { join, relative } from 'node:path';
import { matchGlobs } from '../project/globs.ts';
import { runOnce } from '../project/script/programs.ts';
import type { ChosenSuite, TestCommand } from '../project/test-plan.ts';
import type { Suite } from '../protocol/job.ts';
import { runnerNamed } from '../runners/registry.ts';
import { suiteEnv } from '../runners/suite-env.ts';
import { pathsWithin } from './script/native-paths.ts';
import type { RunTests } from './test-context.ts';

/** Returns nothing if the run's paths leave the suite out. */
export async function nativeCommandOf(
  own: ChosenSuite,
  suite: Suite,
  run: RunTests,
): Promise<TestCommand | undefined> {
  const cwd = join(run.settings.root, suite.cwd);
  const chosen = pathsWithin(run.choices, cwd);
  if (run.choices.length > 0 && !chosen.whole && chosen.words.length === 0) return undefined;
  const configured = own.files
    ? (await matchGlobs(own.files, cwd)).files.map((file) => relative(cwd, file))
    : [];
  const env = suiteEnv(suite, cwd, run.invocation.env);
  const args = runOnce(suite.runner, suite.args);
  const paths = chosen.words.length > 0 ? chosen.words : configured;
  const words = runnerNamed(suite.runner).nativeCommand?.({ ...suite, args }, cwd, env, paths);
  return words && { words, shown: suite.runner, cwd: suite.cwd, env, hasNoCalls: true };
}
