// Runs all that the project's tests consist of: first its own commands (script/), then its suites as one job.
import { relative } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { chooseTests } from '../project/project.ts';
import { TEST_FILE } from '../project/script/programs.ts';
import type { ChosenSuite, TestCommand, TestPlan } from '../project/test-plan.ts';
import { findTests, unrunTests, type SeenTests } from '../project/unrun-tests.ts';
import { notifier, type RunEvent } from '../protocol/events.ts';
import { runnerNamed } from '../runners/registry.ts';
import { hasPassed, Jobs, type SuiteEnd } from './jobs.ts';
import { readChoices, refuseUnmet, unmetChoices, type Choice } from './plan/choose.ts';
import type { Declined } from './plan/list-suites.ts';
import type { HeldSuite } from './script/wrappers.ts';
import { Tally } from './tally.ts';
import type { RunTests, TestsRequest } from './test-context.ts';

/** Throws only for what is wrong before anything has begun. */
export async function runTests(request: TestsRequest): Promise<Tally> {
  const { settings, invocation, earlierCalls, output, signal } = request;
  const asked = { ...invocation, settings, signal, notify: notifier(output.emit) };
  const choices = await readChoices(asked);
  // A command that failed runs again, whichever files did.
  const plan = await chooseTests(earlierCalls ? { ...asked, paths: [] } : asked);
  const isNarrowed = choices.length > 0 || earlierCalls !== undefined;
  const tally = new Tally();
  const choosesNothing = isNarrowed && choices.length === 0;
  // The search for tests that the run leaves out waits until a file is running, and so costs the run no time.
  let seen: Promise<SeenTests> | undefined;
  const search = (): Promise<SeenTests> => (seen ??= findTests(settings.root));
  const emit = (event: RunEvent): void => {
    if (event.type === 'started' && !isNarrowed && !seen) setTimeout(() => void search(), 5).unref();
    output.emit(event);
  };
  const jobs = new Jobs({
    ...request,
    output: { ...output, emit },
    tally,
    hasLocks: settings.locks !== undefined,
    failFast: invocation.failFast,
    choosesNothing,
  });
  const run = { ...request, choices, isNarrowed, jobs, tally };
  tally.notes.push(...plan.notes);

  try {
    await runPlan(plan, run);
    if (!tally.isOver && !tally.hasFailed && !signal.aborted) await checkNothingIsLeft(run);
    if (!tally.isOver && !signal.aborted && !request.listing) checkFlagsWereMet(run);
  } catch (error) {
    if (!signal.aborted) tally.fail(error);
  }
  if (signal.aborted) tally.cancel();
  if (!isNarrowed && !tally.isOver && !request.listing) {
    tally.ran.places.push(...tally.verdicts.map(({ path }) => path));
    tally.notes.push(...unrunTests(settings.root, await search(), tally.ran));
  }
  return tally;
}

async function runPlan({ commands, suites }: TestPlan, run: RunTests): Promise<void> {
  const { tally } = run;
  for (const { name } of suites) if (name) tally.uniqueName(name);
  const all = [...suites];
  for (const command of commands) all.unshift(...(await runOwnCommand(command, run)));
  for (const { runner, cwd } of all) tally.noteSuite(runner, cwd);
  tally.ran.text += all.flatMap(({ command = [] }) => command).join(' ');
  if (all.length === 0) return;

  const ends = await runSuites(all, commands.length === 0, run);
  for (const [suite, end] of ends) {
    const { native, runner } = suite;
    const isNative = end.type === 'declined' && end.runsNatively;
    if (native && isNative) await runOwnCommand(native, run);
    else if (isNative) await runFramework(suite, end, run);
    else if (native?.script && end.type !== 'stopped') {
      const { name, text } = native.script;
      tally.script ??= {
        name,
        command: text,
        run: native.shown,
        exitCode: hasPassed(end) ? 0 : 1,
        isPlain: true,
      };
    } else if (end.type === 'declined' && end.reason)
      tally.notes.push({ kind: 'left_out', what: `the project's ${runner} tests`, advice: end.reason });
  }
  const isIdle = ([{ role }, end]: [ChosenSuite, SuiteEnd]): boolean =>
    role === 'extra' && end.type === 'declined' && !end.runsNatively;
  if (commands.length === 0 && [...ends].every(isIdle)) {
    const runners = all.map(({ runner }) => runner).join(' or ');
    throw new GorgonError(`Found no test that ${runners} can run in ${run.settings.root}.`, {
      hint: `Choose one with --runner ${all[0]?.runner} to see why.`,
    });
  }
}

/** Returns the suites to run in its place, if it only watched. */
async function runOwnCommand(command: TestCommand, run: RunTests): Promise<ChosenSuite[]> {
  const { tally, signal, invocation } = run;
  if (tally.isOver || signal.aborted || (invocation.failFast && tally.hasFailed)) return [];
  const { runCommand } = await import('./script/run-command.ts');
  if (!(await runCommand(command, run))) return [];
  const suites = command.direct?.() ?? [];
  if (suites.length > 0) return suites;
  throw new GorgonError(`${command.shown} only watches for changes, so it gives no verdict.`, {
    hint: 'Name a script that runs the tests once, with --script NAME.',
  });
}

async function runFramework(own: ChosenSuite, { reason, resolved }: Declined, run: RunTests): Promise<void> {
  if (!resolved || !runnerNamed(own.runner).nativeCommand)
    throw new GorgonError(`Gorgon cannot run this ${own.runner} suite. ${reason}`, {
      hint: 'Call it from a "test" script.',
    });
  const command = await (await import('./native-suite.ts')).nativeCommandOf(own, resolved, run);
  if (!command) return;
  run.tally.notes.push({ kind: 'native', what: own.name ?? own.runner, advice: reason });
  if (!run.listing) await runOwnCommand(command, run);
}

async function runSuites(
  suites: ChosenSuite[],
  hasAllPaths: boolean,
  run: RunTests,
): Promise<Map<ChosenSuite, SuiteEnd>> {
  const held = await Promise.allSettled(
    suites.map(async (suite): Promise<Partial<HeldSuite> & { suite: ChosenSuite }> => {
      if (!suite.wrapper) return { suite };
      return (await import('./script/wrappers.ts')).holdWrappers(suite, suite.wrapper, run);
    }),
  );
  const ready = held.flatMap((each) => (each.status === 'fulfilled' ? each.value : []));
  const failure = held.find((each) => each.status === 'rejected');
  const ends = failure
    ? new Map<ChosenSuite, SuiteEnd>()
    : await run.jobs.run(
        ready.map(({ suite }) => suite),
        { hasAllPaths },
      );
  await Promise.all(ready.map(async ({ suite, release }) => release?.(ends.get(suite))));
  if (failure) throw failure.reason;
  return ends;
}

/** These flags reach only distributed files. */
function checkFlagsWereMet({ invocation, tally }: RunTests): void {
  const { repeats, inOrder, staggerMs, failOnFlaky } = invocation;
  const flag = repeats ? '--repeat' : inOrder ? '--in-order' : staggerMs === undefined ? '' : '--stagger';
  if (flag && tally.verdicts.length === 0 && !tally.hasFailed) {
    throw new GorgonError(`${flag} had no effect, because none of the chosen tests is distributed.`, {
      hint: '`gorgon start --list` shows the files that are.',
    });
  }
  const given = flag || (failOnFlaky && '--fail-on-flaky');
  if (given && tally.ranNativeTests) {
    const advice = 'They ran once, as their own command runs them.';
    tally.notes.push({ kind: 'left_out', what: `${given} for the tests that are not distributed`, advice });
  }
}

/** A path or an argument that nothing took must not pass in silence. */
async function checkNothingIsLeft({
  choices,
  pathsMet,
  tally,
  invocation,
  settings,
}: RunTests): Promise<void> {
  const unmet = unmetChoices(choices, pathsMet);
  if (invocation.frameworkArgs.length > 0 && tally.ran.runners.size === 0 && !tally.nativeTookArguments) {
    const advice = 'No framework that Gorgon knows was started.';
    tally.notes.push({ kind: 'left_out', what: 'the arguments after --', advice });
  }
  // Gorgon does not know the files of tests that ran natively, so it goes by a path's name.
  const mayHaveRun = ({ file, targets }: Choice): boolean =>
    tally.ranNativeTests &&
    (file === undefined ||
      tally.nativeTookArguments ||
      targets.some((path) => TEST_FILE.test(relative(settings.root, path))));
  refuseUnmet(
    unmet.filter((choice) => !mayHaveRun(choice)),
    'No suite will',
    invocation,
  );
  if (unmet.length === 0 || tally.nativeTookArguments) return;
  const names = unmet.map(({ typed }) => typed).join(', ');
  const advice = `They ran whole, since no distributed suite has ${names}. Check that they include it.`;
  tally.notes.push({ kind: 'native', what: 'the other tests', advice });
}
