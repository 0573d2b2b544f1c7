// Lists one suite's test files, by asking its runner.
import { join, resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { LIMITS } from '../../base/limits.ts';
import { plural } from '../../base/text/text.ts';
import { matchGlobs } from '../../project/globs.ts';
import { firstFew, pathInProject, realOrSame } from '../../project/paths.ts';
import type { ChosenSuite } from '../../project/test-plan.ts';
import type { Suite } from '../../protocol/job.ts';
import { whyNotMeasured } from '../../runners/coverage/wrapper.ts';
import { runnerNamed } from '../../runners/registry.ts';
import type { Listing } from '../../runners/runner.ts';
import { suiteEnv } from '../../runners/suite-env.ts';
import type { PlanRequest } from './request.ts';

/** Asks the framework which files it would run: of its own choice, or of the given ones. */
export async function askRunner(
  suite: Suite,
  files: string[] | undefined,
  request: PlanRequest,
): Promise<Listing> {
  const { settings, env, signal, awaitLater } = request;
  signal.throwIfAborted();
  const cwd = join(settings.root, suite.cwd);
  return runnerNamed(suite.runner).list({
    suite,
    cwd,
    env: suiteEnv(suite, cwd, env),
    files,
    withRuntime: settings.cache !== undefined || request.isShared,
    isRemote: settings.connection !== undefined,
    signal,
    awaitLater,
  });
}

export async function listSuite(suite: Suite, own: ChosenSuite, request: PlanRequest): Promise<Listing> {
  // A command has no search of its own, so the paths of the command line are all its files.
  if (!own.files && suite.runner === 'command' && request.paths.length > 0)
    return { files: [], searched: [] };
  const { root } = request.settings;
  const native =
    own.whyNative ?? whyNotMeasured(own.call?.env ?? {}, join(root, suite.cwd), runnerNamed(suite.runner));
  if (native) return { files: [], searched: [], native };
  const named = own.args ? undefined : own.call?.files?.map((file) => resolve(root, suite.cwd, file));
  if (!own.files) return askRunner(suite, named, request);
  const files = await matchFiles(own.files, suite, request);
  if (files.length === 0) return { files: [], searched: own.files };
  refuseTooMany(files.length);
  for (const file of files) pathInProject(file, root);

  const listing = await askRunner(suite, files, request);
  const accepted = new Set(listing.files.map(({ file }) => file));
  const refused = files.filter((file) => !accepted.has(file) && !accepted.has(realOrSame(file)));
  if (refused.length === 0 || listing.native) return { ...listing, searched: own.files };
  throw new GorgonError(`"files" matches ${firstFew(refused, root)}, which ${suite.runner} refuses to run.`, {
    hint: `Exclude them with a "!" entry in "files", or let ${suite.runner}'s own config include them.`,
  });
}

async function matchFiles(
  globs: string[],
  suite: Suite,
  { settings, notify }: PlanRequest,
): Promise<string[]> {
  const cwd = join(settings.root, suite.cwd);
  const { files, idle, mostlyFolders } = await matchGlobs(globs, cwd, suite.runner === 'command');
  for (const glob of mostlyFolders)
    notify('warning', `The folders that match ${glob} of "files" do not run. To run them, write ${glob}/.`);
  if (idle.length > 0 && files.length > 0)
    notify('warning', `No file matches ${idle.join(', ')} of "files".`);
  return files;
}

export function refuseTooMany(count: number): void {
  if (count <= LIMITS.filesInJob) return;
  throw new GorgonError(
    `Found ${plural(count, 'test file')}; a job holds at most ${plural(LIMITS.filesInJob, 'file')}.`,
    {
      hint: 'Narrow "files", or run one folder at a time.',
    },
  );
}
