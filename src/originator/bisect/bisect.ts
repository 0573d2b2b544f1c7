// `gorgon bisect` takes the place of the job that has its file. history.ts reads what ran before and beside the
// file when it failed. find-cause.ts decides what to try, and lab.ts runs each round as a job of its own.
import { join } from 'node:path';
import { MINUTE_MS, NO_DEADLINE, together, type Phases } from '../../base/async/phases.ts';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { monorepoAround } from '../../project/monorepo.ts';
import type { BisectEvent, Finding } from '../../protocol/bisect.ts';
import { notifier } from '../../protocol/events.ts';
import type { Timeline } from '../history/timelines.ts';
import { emptySummary } from '../outcome.ts';
import { locksFor } from '../plan/locks.ts';
import { planJob } from '../plan/plan.ts';
import { withNativeCommands } from '../reproduce.ts';
import type { JobRequest, RunJob } from '../run-request.ts';
import { SourceProvider } from '../source-provider.ts';
import { findCause } from './find-cause.ts';
import { historyOf, indexOfFile } from './history.ts';
import { Lab, type Machines } from './lab.ts';
import { roundRunner } from './round.ts';

export interface Bisection {
  /** Relative to the project. */
  path: string;
  timeline: Timeline | undefined;
  machines: (request: JobRequest) => Promise<Machines>;
  emit: (event: BisectEvent) => void;
  /** A job has had the file. A test script may have other jobs, which then run nothing. */
  hasBegun?: boolean;
  finding?: Finding;
}

export async function bisectJob(
  phases: Phases<void>,
  request: JobRequest,
  bisection: Bisection,
): ReturnType<RunJob> {
  const { id: jobId, settings, invocation, suites, pathsMet, local, broker, output } = request;
  const { path, timeline, emit } = bisection;
  const notify = notifier(output.emit);
  const plan = await phases.run({
    name: 'listing the test files',
    deadlineMs: (suites.length + 1) * 10 * MINUTE_MS,
    run: (signal) =>
      planJob({ ...invocation, settings, suites, pathsMet, hasAllPaths: false, signal, notify }),
  });
  const target = indexOfFile(plan, path, timeline);
  const file = plan.files[target];
  if (!file || bisection.hasBegun) return { plan, summary: emptySummary('passed', output) };
  bisection.hasBegun = true;

  const find = async (): Promise<Finding> => {
    const monorepo = local || settings.install ? undefined : await monorepoAround(settings.root);
    const provider = new SourceProvider({
      jobId,
      settings,
      monorepo,
      local,
      env: invocation.env,
      broker,
      notify,
    });
    const [{ source }, machines] = await together([
      provider.provideIn(phases),
      phases.run({
        name: 'finding the listeners',
        deadlineMs: 10 * MINUTE_MS,
        run: () => bisection.machines(request),
      }),
    ]);
    const history = historyOf(plan, target, timeline, settings.root);
    const { loadsWhole, startsFreely } = plan.listings[file.suite] ?? {};
    const locks = await locksFor(plan, { settings, notify });
    return phases.run({
      name: 'trying the candidates',
      deadlineMs: NO_DEADLINE,
      async run(signal) {
        const run = roundRunner({
          request,
          plan,
          source,
          member: monorepo?.member,
          seed: history.seed,
          signal,
          emit,
        });
        const lab = new Lab({
          plan,
          target,
          machines,
          locks,
          history,
          mostSlots: settings.maxWorkers,
          loadsApart: Boolean(loadsWhole && startsFreely && !settings.callbacks),
          run,
          emit,
        });
        if (history.failedOn && !local && history.failedOn.listener !== lab.home)
          notify('warning', `It failed on ${history.failedOn.listener}, which does not answer now.`);
        emit({ type: 'begun', file: file.name, failedOn: history.failedOn, slots: lab.placesFor([]).length });
        const cause = await findCause(lab, history, textOf(join(settings.root, path)));
        const [failure] = withNativeCommands(lab.failure ? [lab.failure] : [], plan, {
          ...invocation,
          settings,
        });
        return { file: file.name, cause, failure, listener: lab.home === 'local' ? undefined : lab.home };
      },
    });
  };
  bisection.finding = await find();
  // The call fails, so that the test script does not go on to steps that are meant for passing tests.
  return { plan, summary: { ...emptySummary('failed', output), problems: [`${path} was bisected.`] } };
}
