// The phases of a job that follow its last verdict. history/, split/, artifacts/ and cache/ keep what it leaves.
import { MINUTE_MS, type Phases } from '../base/async/phases.ts';
import { notifier, type RunSummary } from '../protocol/events.ts';
import type { ArtifactStore } from './artifacts/artifact-store.ts';
import { copyBack } from './artifacts/copy-back.ts';
import { withReplays } from './artifacts/replays.ts';
import { reportCoverage } from './artifacts/report-coverage.ts';
import { runReporters } from './artifacts/run-reporters.ts';
import type { ResultCache } from './cache/result-cache.ts';
import type { Dispatched } from './dispatch/dispatch-job.ts';
import { recordRuntimes } from './history/history.ts';
import type { Outcome } from './outcome.ts';
import type { Plan } from './plan/plan.ts';
import { withNativeCommands } from './reproduce.ts';
import type { JobRequest, RunJob } from './run-request.ts';
import { recordSplitTimes } from './split/split.ts';

export interface JobEnding {
  request: JobRequest;
  artifacts: ArtifactStore;
  cache: ResultCache | undefined;
  member: string | undefined;
  /** The folder that listeners synced from, if they did. */
  sourceCopy: string | undefined;
  beganAtMs: number;
}

/** Jobs that end together would otherwise overwrite one another's times. */
let recording: Promise<unknown> = Promise.resolve();

/** For the files that ran. */
export async function finishJob<Result>(
  phases: Phases<Result>,
  { request, artifacts, cache, member, sourceCopy, beganAtMs }: JobEnding,
  plan: Plan,
  { summary, slots }: Dispatched,
): Promise<RunSummary> {
  const { settings, invocation, shared, output } = request;
  const { cwd, env, frameworkArgs, expansions } = invocation;
  const notify = notifier(output.emit);

  const slowFile = await phases.run({
    name: "recording the files' times",
    deadlineMs: 10 * MINUTE_MS,
    run() {
      const recorded = recording.then(async () => {
        await recordRuntimes(summary, { settings, frameworkArgs, notify });
        return recordSplitTimes(summary, slots, { settings, frameworkArgs, notify });
      });
      recording = Promise.allSettled([recorded]);
      return recorded;
    },
  });

  // Before the copy-back, whose files are not in the source copy either.
  const notes = await phases.run({
    name: 'looking for paths that were not synced',
    deadlineMs: 10 * MINUTE_MS,
    async run() {
      if (!sourceCopy || summary.status === 'passed') return [];
      const { unsyncedNotes } = await import('./unsynced/notes.ts');
      const listenerRoots = [...artifacts.roots];
      return unsyncedNotes({ summary, plan, settings, env, member, sourceCopy, listenerRoots, beganAtMs });
    },
  });

  const copiedBack = await phases.run({
    name: 'copying artifacts back',
    deadlineMs: 60 * MINUTE_MS,
    run: () =>
      sourceCopy || shared
        ? copyBack({ settings, artifacts, summary, sourceCopy, beganAtMs, notify })
        : summary,
  });

  const withCoverage = await phases.run({
    name: 'reporting coverage',
    deadlineMs: (plan.suites.length + 1) * 60 * MINUTE_MS,
    run: (signal) => reportCoverage({ settings, env, plan, artifacts, summary: copiedBack, signal, notify }),
  });

  const recorded = await phases.run({
    name: 'recording the passes',
    deadlineMs: 60 * MINUTE_MS,
    run() {
      const kept = cache || shared ? withReplays(withCoverage, plan, artifacts) : withCoverage;
      return cache?.record(plan.files, kept) ?? kept;
    },
  });

  const verdicts = withNativeCommands(recorded.verdicts, plan, { settings, cwd, expansions });
  return { ...recorded, verdicts, notes: [...(summary.notes ?? []), ...notes], bound: slowFile };
}

/** For all of the job's files, the skipped ones too. */
export async function reportJob<Result>(
  phases: Phases<Result>,
  { request, artifacts, cache, beganAtMs }: JobEnding,
  { summary, kind, plan }: Outcome & { plan: Plan },
): ReturnType<RunJob> {
  const { settings, invocation, output } = request;
  const notify = notifier(output.emit);
  const reported = await phases.run({
    name: "running the project's reporters",
    deadlineMs: (plan.suites.length + 1) * 60 * MINUTE_MS,
    run(signal) {
      const report = (): Promise<RunSummary> =>
        runReporters({ settings, env: invocation.env, plan, artifacts, summary, beganAtMs, signal, notify });
      return cache && plan.suites.some(({ reporters }) => reporters)
        ? cache.whileReporting(report)
        : report();
    },
  });
  return { summary: { ...reported, durationMs: output.elapsedMs() }, kind, plan };
}
