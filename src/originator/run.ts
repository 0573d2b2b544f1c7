// The originator is the process of `gorgon start`. This file is its whole run, phase by phase. run-tests.ts
// runs the project's test script and suites, and each job that they give goes through run-job.ts.
import { availableParallelism } from 'node:os';
import { unlessAborted } from '../base/async/async.ts';
import { MINUTE_MS, NO_DEADLINE, Phases, together } from '../base/async/phases.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import type { Expansions } from '../project/script/expansions.ts';
import { ensureStateFolder } from '../project/state-folder.ts';
import { setUpLimitMs } from '../protocol/callbacks.ts';
import { notifier, type RunSummary } from '../protocol/events.ts';
import { lastFailures, unlessRedEarlier } from './history/last-failures.ts';
import { noteStart, recordFailures } from './history/record-failures.ts';
import { recordTimeline } from './history/timelines.ts';
import { emptySummary, type Outcome, type RunOutput } from './outcome.ts';
import { RunCallbacks } from './run-callbacks.ts';
import { runJob } from './run-job.ts';
import { openLogSoon } from './run-log.ts';
import type { RunJob, RunRequest } from './run-request.ts';
import { runTests } from './run-tests.ts';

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
  const { id, invocation, scope, keepCluster, verbose, loadSettings, openBroker, inPlaceOfJob } = request;
  const show = notifier(request.output.emit);

  const configured = await phases.run({
    name: 'reading the config',
    deadlineMs: 10 * MINUTE_MS,
    run: loadSettings,
  });

  const onlyFailed = scope.chosen === 'failed';
  const { paths, earlierCalls } = await phases.run({
    name: "reading the last run's failures",
    deadlineMs: 10 * MINUTE_MS,
    run: () =>
      onlyFailed
        ? lastFailures(configured, invocation.paths, show)
        : { paths: invocation.paths, earlierCalls: undefined },
  });
  if (onlyFailed && paths.length === 0 && !earlierCalls)
    return { summary: emptySummary('passed', request.output) };

  const earlierRedRun = await phases.run({
    name: 'noting that a run has begun',
    deadlineMs: 10 * MINUTE_MS,
    run: () =>
      ensureStateFolder(configured).then(() =>
        inPlaceOfJob ? undefined : noteStart(configured.stateFolder, scope),
      ),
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
  const logger = await phases.run({
    name: 'opening the log',
    deadlineMs: 10 * MINUTE_MS,
    run: () => openLogSoon(settings.logFile, verbose ? 'debug' : 'info'),
    teardown: (log) => log?.flush(),
  });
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

  const { node } = runBroker;
  const chosen = { ...invocation, paths, onlyFailed };
  const shared =
    node &&
    (await phases.run({
      name: 'sharing the run with the other nodes',
      deadlineMs: 20 * setUpLimitMs(settings.timeoutMs),
      async run(signal) {
        const { SharedRun } = await import('./ci/shared-run.ts');
        const { clusterId } = configured;
        return SharedRun.open(
          { node, clusterId, settings, invocation: chosen, broker, logger, output },
          signal,
        );
      },
      teardown: (opened) => opened?.close(),
    }));

  const isAlone = !settings.connection;
  const local = isAlone || shared !== undefined;
  const common = {
    // With no broker the slots are the limit, and the queue may as well be full.
    settings: isAlone ? { ...settings, maxWorkers: undefined } : settings,
    hasOneSlot: (settings.maxWorkers ?? (isAlone ? availableParallelism() : Infinity)) === 1,
    invocation: chosen,
    local,
    isShared: shared !== undefined,
    pathsMet: new Set<string>(),
  };
  const teardowns: Promise<void>[] = [];
  let jobs = 0;
  const nextJob: RunJob = async ({ signal, ...order }) => {
    const jobId = ++jobs === 1 ? id : `${id}-job${jobs}`;
    // The last job's source copy is then free, and the next need only bring it up to date.
    if (!local) await Promise.all(teardowns);
    const own = new Phases(signal, request.onTeardownError);
    return (inPlaceOfJob ?? runJob)(own, { ...common, ...order, id: jobId, shared, broker, logger }).finally(
      () => teardowns.push(own.teardown()),
    );
  };
  const [tally] = await together([
    phases.run({
      name: 'running the tests',
      deadlineMs: NO_DEADLINE,
      async run(signal) {
        for (;;) {
          const ended = await runTests({
            ...common,
            earlierCalls,
            listing: inPlaceOfJob !== undefined,
            runJob: nextJob,
            output,
            signal,
          });
          if (!(await shared?.mustStartAgain(signal))) return ended;
        }
      },
      teardown: () => Promise.all(teardowns),
    }),
    broker,
  ]);
  const own = tally.outcome(output.elapsedMs());
  const { summary, kind } = (await shared?.conclude(own, request.signal)) ?? own;

  await phases.run({
    name: 'recording the failed files',
    deadlineMs: 10 * MINUTE_MS,
    async run() {
      if (inPlaceOfJob) return;
      const command = tally.commandState;
      await recordFailures(summary, { settings, scope, earlier: earlierRedRun, command, notify: show });
      await recordTimeline(settings.stateFolder, summary.verdicts, { ...scope, local });
    },
  });
  const whole = { ...summary, problems: [...summary.problems, ...(summary.commandProblems ?? [])] };
  return { summary: onlyFailed ? unlessRedEarlier(whole, earlierRedRun) : whole, kind };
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
