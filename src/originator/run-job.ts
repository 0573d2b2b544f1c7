// One job of a run, phase by phase. plan/ finds its files, dispatch/ talks to the listeners, ledger/ decides
// the verdicts, and history/, split/ and artifacts/ keep what it leaves behind.
import { MINUTE_MS, NO_DEADLINE, Phases, together } from '../base/async/phases.ts';
import { monorepoAround } from '../project/monorepo.ts';
import { notifier } from '../protocol/events.ts';
import { ArtifactStore } from './artifacts/artifact-store.ts';
import { copyBack } from './artifacts/copy-back.ts';
import { reportCoverage } from './artifacts/report-coverage.ts';
import { openCache, skipCached } from './cache/skip.ts';
import { defineJob } from './define-job.ts';
import { dispatchJob, rulesFor } from './dispatch/dispatch-job.ts';
import { recordRuntimes } from './history/history.ts';
import { planJob } from './plan/plan.ts';
import { Prewarm } from './prewarm.ts';
import { withNativeCommands } from './reproduce.ts';
import { emptySummary, type JobRequest, type RunJob } from './run-request.ts';
import { SourceProvider } from './source-provider.ts';
import { recordSplitTimes, splitterFor } from './split/split.ts';

/** Jobs that end together would otherwise overwrite one another's times. */
let recording: Promise<unknown> = Promise.resolve();

/** One job, from finding its files to its verdicts. Throws when it cannot begin. */
export async function runJob<Result>(phases: Phases<Result>, request: JobRequest): ReturnType<RunJob> {
  const { id, projectKey, settings, invocation, local, broker: connecting, logger, output } = request;
  const { suites, pathsMet, hasAllPaths, hasOneSlot } = request;
  const { cwd, env, frameworkArgs, failFast, expansions } = invocation;
  const notify = notifier(output.emit);
  const beganAtMs = Date.now();

  // Alone on a listener, a package would get its siblings from the registry. A `job.install` is written for
  // that.
  const monorepo = local || settings.install ? undefined : await monorepoAround(settings.root);
  const member = monorepo?.member;
  const provider = new SourceProvider({
    jobId: id,
    settings,
    monorepo,
    local,
    env,
    broker: connecting,
    notify,
  });
  const prewarm = new Prewarm({
    jobId: id,
    projectKey,
    settings,
    env,
    source: provider.source,
    member,
    broker: connecting,
  });
  const [copy, whole, cache, broker] = await together([
    phases.run({
      name: 'copying the project for listeners',
      deadlineMs: 60 * MINUTE_MS,
      run: (signal) => provider.provide(signal),
      teardown: () => provider.close(),
    }),
    phases.run({
      name: 'listing the test files',
      deadlineMs: (suites.length + 1) * 10 * MINUTE_MS,
      async run(signal) {
        const { onCachedListing, awaitLater } = prewarm;
        const listed = await planJob({
          ...invocation,
          settings,
          suites,
          pathsMet,
          hasAllPaths,
          signal,
          notify,
          onCachedListing,
          awaitLater,
        });
        // With the cache on, it may be that no file needs a listener.
        if (!settings.cache && !provider.isCopied && listed.files.length > 0) prewarm.onPlan(listed);
        return listed;
      },
      teardown: () => prewarm.withdraw(),
    }),
    phases.run({
      name: 'reading the project for the cache',
      deadlineMs: 60 * MINUTE_MS,
      run: (signal) => openCache({ ...invocation, settings, local, hasOneSlot, notify, signal }),
      teardown: (opened) => opened?.close(),
    }),
    connecting,
  ]);
  const { plan, announce, withCached } = await phases.run({
    name: 'checking the cache',
    deadlineMs: 60 * MINUTE_MS,
    run: () => skipCached(whole, cache, { local, emit: output.emit }),
  });
  if (plan.files.length === 0) {
    if (whole.files.length > 0) announce();
    return withCached({ summary: emptySummary('passed', output) });
  }
  for (const warning of copy.warnings) notify('warning', warning);

  const artifacts = new ArtifactStore();
  const { summary, kind, slots } = await phases.run({
    name: 'running the tests',
    deadlineMs: NO_DEADLINE,
    async run(signal) {
      const { jobId, earlyReplies } = await prewarm.takeOver(plan);
      const job = defineJob({
        id: jobId,
        projectKey,
        settings,
        env,
        suites: plan.suites,
        source: copy.source,
        member,
      });
      announce();
      const cut = await splitterFor(plan, { settings, frameworkArgs, notify });
      const rules = rulesFor({ settings, plan, local, failFast, cut });
      const { emit, elapsedMs } = output;
      return dispatchJob({
        job,
        files: plan.files,
        rules,
        settings,
        broker,
        earlyReplies,
        artifacts,
        traces: cache?.traces,
        logger,
        signal,
        emit,
        elapsedMs,
      });
    },
    teardown(dispatched) {
      artifacts.spool.close();
      return dispatched?.queuesRemoved;
    },
  });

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

  const { folder: sourceCopy } = copy;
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
      sourceCopy ? copyBack({ settings, artifacts, summary, sourceCopy, beganAtMs, notify }) : summary,
  });

  const withCoverage = await phases.run({
    name: 'reporting coverage',
    deadlineMs: (plan.suites.length + 1) * 60 * MINUTE_MS,
    run: (signal) => reportCoverage({ settings, env, plan, artifacts, summary: copiedBack, signal, notify }),
  });

  const recorded = await phases.run({
    name: 'recording the passes in the cache',
    deadlineMs: 60 * MINUTE_MS,
    run: () => cache?.record(plan.files, withCoverage) ?? withCoverage,
  });

  const verdicts = withNativeCommands(recorded.verdicts, plan, { settings, cwd, expansions });
  return withCached({
    summary: {
      ...recorded,
      verdicts,
      notes: [...(summary.notes ?? []), ...notes],
      bound: slowFile,
      durationMs: output.elapsedMs(),
    },
    kind,
  });
}
