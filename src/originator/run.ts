// The originator is the process of `gorgon start`. This file is its whole run, phase by phase: `run` does what
// happens once, and `runJob` what happens for each job. The phases' work is in the folders beside it:
// plan/ finds the files, dispatch/ talks to the listeners, ledger/ decides the verdicts, and history/, split/
// and artifacts/ keep what the run leaves behind.
import { unlessAborted } from '../base/async/async.ts';
import { MINUTE_MS, NO_DEADLINE, Phases, together } from '../base/async/phases.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { openRunLog, type Logger } from '../base/log/logger.ts';
import { isolatedPackageWarning } from '../project/monorepo.ts';
import type { Expansions } from '../project/script/expansions.ts';
import { ensureStateFolder } from '../project/state-folder.ts';
import { setUpLimitMs } from '../protocol/callbacks.ts';
import { notifier, type RunSummary } from '../protocol/events.ts';
import { ArtifactStore } from './artifacts/artifact-store.ts';
import { copyBack } from './artifacts/copy-back.ts';
import { reportCoverage } from './artifacts/report-coverage.ts';
import { defineJob } from './define-job.ts';
import { dispatchJob, rulesFor } from './dispatch/dispatch-job.ts';
import { recordRuntimes } from './history/history.ts';
import { lastFailures, unlessRedEarlier } from './history/last-failures.ts';
import { noteStart, recordFailures } from './history/record-failures.ts';
import { planJob, plannedEvent } from './plan/plan.ts';
import { Prewarm } from './prewarm.ts';
import { withNativeCommands } from './reproduce.ts';
import { RunCallbacks } from './run-callbacks.ts';
import type { JobRequest, Outcome, RunOutput, RunRequest } from './run-request.ts';
import { SourceProvider } from './source-provider.ts';
import { recordSplitTimes, splitterFor } from './split/split.ts';

/**
 * Throws only for a bug of Gorgon's. The verdict is reported before the teardown, so it need not wait for
 * that.
 */
export async function run(request: RunRequest): Promise<Outcome> {
  const { signal, output, report, onTeardownError } = request;
  const phases = new Phases<RunSummary['status']>(signal, onTeardownError);
  let outcome: Outcome | undefined;
  try {
    outcome = await runPhases(phases, request).catch(async (error: unknown) => {
      if (signal.aborted) return { summary: emptySummary('cancelled', output) };
      const summary = emptySummary('error', output);
      if (error instanceof GorgonError)
        return { summary: { ...summary, error: explain(error) }, kind: error.kind };
      // An earlier run's green report must not stay in place.
      await report({ ...summary, error: `The run stopped on an unexpected error: ${explain(error)}` });
      throw error;
    });
    await report(outcome.summary);
    return outcome;
  } finally {
    await phases.teardown(outcome?.summary.status ?? 'error');
  }
}

async function runPhases(phases: Phases<RunSummary['status']>, request: RunRequest): Promise<Outcome> {
  const { id, invocation, scope, keepCluster, verbose, loadSettings, openBroker } = request;
  const show = notifier(request.output.emit);

  const configured = await phases.run({
    name: 'reading the config',
    deadlineMs: 10 * MINUTE_MS,
    run: loadSettings,
  });

  const onlyFailed = scope.chosen === 'failed';
  const paths = await phases.run({
    name: "reading the last run's failures",
    deadlineMs: 10 * MINUTE_MS,
    run: () => (onlyFailed ? lastFailures(configured, invocation.paths, show) : invocation.paths),
  });
  if (onlyFailed && paths.length === 0) return { summary: emptySummary('passed', request.output) };

  const earlierRedRun = await phases.run({
    name: 'noting that a run has begun',
    deadlineMs: 10 * MINUTE_MS,
    run: () => ensureStateFolder(configured).then(() => noteStart(configured.stateFolder, scope)),
  });

  const callbacks = new RunCallbacks(configured, invocation.env, request.onCallbackOutput);
  const settings = await phases.run({
    name: 'running before_originate',
    // A class file and a file of its own may each hold the callback.
    deadlineMs: 2 * setUpLimitMs(configured.timeoutMs) + MINUTE_MS,
    run: (signal) => callbacks.beforeOriginate(signal, keepCluster),
    teardown: (_, status) => callbacks.afterJobFinishes(status),
  });
  for (const warning of settings.warnings) show('warning', warning);
  const logger = openRunLog(settings.logFile, verbose ? 'debug' : 'info');
  const output = withNoticesLogged(request.output, logger, invocation.expansions);

  // Not awaited here: the job is planned while the broker connects.
  const runBroker = openBroker(settings, logger);
  const broker = phases.run({
    name: 'connecting to the broker',
    // Connecting has a short limit of its own. Closing waits for the teardown of a listener in this process.
    deadlineMs: 20 * setUpLimitMs(settings.timeoutMs),
    run: (signal) => unlessAborted(runBroker.connected, signal),
    teardown: runBroker.close,
  });

  const local = !settings.connection;
  const { summary, kind } = await runJob(phases, {
    id,
    // With no broker the slots are the limit, and the queue may as well be full.
    settings: local ? { ...settings, maxWorkers: undefined } : settings,
    invocation: { ...invocation, paths, onlyFailed },
    local,
    broker,
    logger,
    output,
  });

  await phases.run({
    name: 'recording the failed files',
    deadlineMs: 10 * MINUTE_MS,
    run: () => recordFailures(summary, { settings, scope, earlier: earlierRedRun, notify: show }),
  });
  return { summary: onlyFailed ? unlessRedEarlier(summary, earlierRedRun) : summary, kind };
}

/** One job, from finding its files to its verdicts. Throws when it cannot begin. */
export async function runJob<Result>(phases: Phases<Result>, request: JobRequest): Promise<Outcome> {
  const { id, projectKey, settings, invocation, local, broker: connecting, logger, output } = request;
  const { cwd, env, paths, frameworkArgs, failFast, expansions } = invocation;
  const notify = notifier(output.emit);

  const provider = new SourceProvider({ jobId: id, settings, local, env, broker: connecting, notify });
  const prewarm = new Prewarm({
    jobId: id,
    projectKey,
    settings,
    source: provider.source,
    broker: connecting,
  });
  const [copy, plan, broker] = await together([
    phases.run({
      name: 'copying the project for listeners',
      deadlineMs: 60 * MINUTE_MS,
      run: (signal) => provider.provide(signal),
      teardown: () => provider.close(),
    }),
    phases.run({
      name: 'listing the test files',
      deadlineMs: (settings.suites.length + 1) * 10 * MINUTE_MS,
      async run(signal) {
        const { onCachedListing } = prewarm;
        const listed = await planJob({
          settings,
          cwd,
          env,
          paths,
          onlyFailed: invocation.onlyFailed,
          frameworkArgs,
          expansions,
          signal,
          notify,
          onCachedListing,
        });
        if (!provider.isCopied) prewarm.onPlan(listed);
        return listed;
      },
      teardown: () => prewarm.withdraw(),
    }),
    connecting,
  ]);
  const isolated = local ? undefined : await isolatedPackageWarning(settings.root);
  for (const warning of isolated ? [isolated, ...copy.warnings] : copy.warnings) notify('warning', warning);

  const artifacts = new ArtifactStore();
  const { summary, kind, slots } = await phases.run({
    name: 'running the tests',
    deadlineMs: NO_DEADLINE,
    async run(signal) {
      const { jobId, earlyReplies } = await prewarm.takeOver(plan);
      const job = defineJob({ id: jobId, projectKey, settings, suites: plan.suites, source: copy.source });
      output.emit(plannedEvent(plan, local));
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
    async run() {
      await recordRuntimes(summary, { settings, frameworkArgs, notify });
      return recordSplitTimes(summary, slots, { settings, frameworkArgs, notify });
    },
  });

  await phases.run({
    name: 'copying artifacts back',
    deadlineMs: 60 * MINUTE_MS,
    async run() {
      if (copy.folder) await copyBack({ settings, artifacts, summary, sourceCopy: copy.folder, notify });
    },
  });

  const withCoverage = await phases.run({
    name: 'reporting coverage',
    deadlineMs: (plan.suites.length + 1) * 60 * MINUTE_MS,
    run: (signal) => reportCoverage({ settings, env, plan, artifacts, summary, signal, notify }),
  });

  const verdicts = withNativeCommands(withCoverage.verdicts, plan.suites, { settings, cwd, expansions });
  return { summary: { ...withCoverage, verdicts, bound: slowFile, durationMs: output.elapsedMs() }, kind };
}

function emptySummary(status: RunSummary['status'], { elapsedMs }: RunOutput): RunSummary {
  return { status, verdicts: [], problems: [], durationMs: elapsedMs() };
}

function withNoticesLogged(
  { emit, elapsedMs }: RunOutput,
  logger: Logger,
  expansions: Expansions,
): RunOutput {
  return {
    elapsedMs,
    emit(event) {
      if (event.type === 'notice')
        logger[event.level === 'warning' ? 'warn' : 'info']({}, expansions.hide(event.message));
      emit(event);
    },
  };
}
