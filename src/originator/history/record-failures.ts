// Writes what `--failed` reads. A failure is remembered until a run has shown that it is gone.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { passesIn, type Notify, type RunSummary } from '../../protocol/events.ts';
import {
  PLAIN,
  readNotes,
  writeNotes,
  type FailureNotes,
  type RedRun,
  type Variant,
} from './failure-notes.ts';
import { saveHistory, setAside, withTests } from './history.ts';
import { DAMAGED, readFailedFiles } from './state-file.ts';

export interface RunScope extends Variant {
  chosen: 'all' | 'paths' | 'failed';
}

/**
 * Counts a run as unfinished until it is recorded, so that it may die at any point. Returns the earlier red
 * run.
 */
export async function noteStart(
  stateFolder: string,
  { chosen, args }: RunScope,
): Promise<RedRun | undefined> {
  const notes = await readNotes(stateFolder);
  // The files of a `--failed` run are on the list already.
  if (chosen === 'failed' || !existsSync(stateFolder)) return notes.red;
  const own: RedRun = { why: 'unfinished', files: chosen === 'all' ? undefined : [], args };
  await writeNotes(stateFolder, { ...notes, red: joined(notes.red, own) });
  return notes.red;
}

/** How the run's own commands, such as the test script, ended. */
export interface CommandState {
  passed: boolean;
  /** The calls whose chosen files all have a verdict. */
  reached: string[];
}

interface Recording {
  settings: ProjectSettings;
  scope: RunScope;
  /** What `noteStart` returned. */
  earlier: RedRun | undefined;
  command?: CommandState;
  notify: Notify;
}

/** Never throws: the verdict stands without it. */
export async function recordFailures(summary: RunSummary, recording: Recording): Promise<void> {
  const { settings, scope, earlier, command, notify } = recording;
  // A run that never had a plan knows nothing new.
  if (summary.verdicts.length === 0 && !(command && /passed|failed/.test(summary.status))) return;
  const { failedFiles, stateFolder, root } = settings;
  await saveHistory(settings, failedFiles, notify, async () => {
    const read = await readFailedFiles(failedFiles);
    const listed = (read === DAMAGED ? await setAside(failedFiles, notify) : read) ?? [];
    const notes = await readNotes(stateFolder);
    const variants = new Map(Object.entries(notes.variants));
    const before = new Map(listed.map((path) => [path.replace(/^\.\//, ''), variants.get(path) ?? PLAIN]));
    // A command that failed may not have reached the files that it lacks.
    const reach = command?.passed === false && scope.chosen === 'all' ? 'paths' : scope.chosen;
    const failures = stillFailing(before, summary, { ...scope, chosen: reach }, root);
    await writeAtomically(failedFiles, `${JSON.stringify([...failures.keys()], null, 2)}\n`);
    await writeNotes(stateFolder, {
      version: 1,
      red: redAfter(summary, scope, earlier, command?.passed === false),
      script: scriptAfter(command, scope, notes.script),
      variants: Object.fromEntries([...failures].filter(([, { suite, args }]) => suite || args)),
    });
  });
}

/** Other arguments may have left out the test that failed. */
const runsSameTests = (now: Pick<Variant, 'args'>, then: Pick<Variant, 'args'>): boolean =>
  now.args === '' || now.args === then.args;

function stillFailing(
  before: Map<string, Variant>,
  summary: RunSummary,
  scope: RunScope,
  root: string,
): Map<string, Variant> {
  const { verdicts } = summary;
  const planned = new Set(verdicts.map(({ path }) => path));
  const ran = new Set(withTests(verdicts).map(({ path }) => path));
  const isCleared = (path: string, then: Variant): boolean => {
    // It may only have been renamed, which a run of other paths would not show.
    if (!planned.has(path) && !existsSync(resolve(root, path))) return scope.chosen !== 'paths';
    const hasLeftSuite = scope.chosen === 'all' && scope.suite === then.suite && !planned.has(path);
    return runsSameTests(scope, then) && (ran.has(path) || hasLeftSuite);
  };
  const own = { suite: scope.suite, args: scope.args };
  const failed = verdicts
    .filter((verdict) => !passesIn(summary, verdict))
    .map(({ path }): [string, Variant] => [path, own]);
  return new Map([...failed, ...[...before].filter(([path, then]) => !isCleared(path, then))]);
}

function redAfter(
  summary: RunSummary,
  scope: RunScope,
  earlier: RedRun | undefined,
  commandFailed: boolean,
): RedRun | undefined {
  const { status, problems, verdicts } = summary;
  const files = new Set(verdicts.map(({ path }) => path));
  const allPassed = verdicts.every((verdict) => passesIn(summary, verdict));
  if (problems.length > 0 || (status !== 'passed' && allPassed && !commandFailed))
    return joined(earlier, {
      why: 'outside',
      files: scope.chosen === 'all' ? undefined : [...files],
      args: scope.args,
    });
  if (!earlier || scope.chosen === 'failed' || !runsSameTests(scope, earlier)) return earlier;
  const finished = /passed|failed/.test(status) && verdicts.every((verdict) => verdict.status !== 'not_run');
  const covers = scope.chosen === 'all' || earlier.files?.every((path) => files.has(path));
  return finished && covers ? undefined : earlier;
}

/** Only a run that left nothing out can vouch for a call that an earlier one did not reach. */
function scriptAfter(
  command: CommandState | undefined,
  scope: RunScope,
  earlier: FailureNotes['script'],
): FailureNotes['script'] {
  const supersedes =
    scope.chosen !== 'paths' && scope.args === '' && (scope.suite === '' || scope.suite === earlier?.suite);
  if (!command || command.passed) return supersedes ? undefined : earlier;
  if (supersedes || !earlier) return { suite: scope.suite, calls: command.reached };
  return { ...earlier, calls: earlier.calls.filter((call) => command.reached.includes(call)) };
}

function joined(earlier: RedRun | undefined, later: RedRun): RedRun {
  if (!earlier) return later;
  return {
    why: later.why,
    files: earlier.files && later.files && [...new Set([...earlier.files, ...later.files])],
    args: earlier.args === later.args ? later.args : '',
  };
}
