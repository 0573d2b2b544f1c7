// One job of a run, phase by phase. plan/ finds its files, dispatch/ talks to the listeners, ledger/ decides
// the verdicts, and finish-job.ts keeps what it leaves behind.
import { MINUTE_MS, NO_DEADLINE, Phases, together } from '../base/async/phases.ts';
import { monorepoAround } from '../project/monorepo.ts';
import { notifier, type RunEvent } from '../protocol/events.ts';
import type { Suite } from '../protocol/job.ts';
import { ArtifactStore } from './artifacts/artifact-store.ts';
import { openCache, skipCached } from './cache/skip.ts';
import { defineJob } from './define-job.ts';
import { dispatchJob } from './dispatch/dispatch-job.ts';
import { rulesFor } from './dispatch/job-rules.ts';
import { finishJob, reportJob } from './finish-job.ts';
import { emptySummary, type Outcome } from './outcome.ts';
import { isArranged, stagesFor } from './plan/arrange.ts';
import { locksFor } from './plan/locks.ts';
import { planJob } from './plan/plan.ts';
import { Prewarm } from './prewarm.ts';
import { Repeats } from './repeats/repeats.ts';
import type { JobRequest, RunJob } from './run-request.ts';
import { SourceProvider } from './source-provider.ts';
import { splitterFor } from './split/split.ts';

/** One job, from finding its files to its verdicts. Throws when it cannot begin. */
export async function runJob<Result>(phases: Phases<Result>, request: JobRequest): ReturnType<RunJob> {
  const { id, projectKey, settings, invocation, local, shared, broker: connecting, logger, output } = request;
  const { suites, pathsMet, hasAllPaths, hasOneSlot } = request;
  const { env, failFast, failOnFlaky, repeats } = invocation;
  const notify = notifier(output.emit);
  const beganAtMs = Date.now();
  const isAlone = local && !shared;

  // Alone on a listener, a package would get its siblings from the registry. A `job.install` is written for
  // that.
  const monorepo = isAlone || (settings.install && !shared) ? undefined : await monorepoAround(settings.root);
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
    repeats,
    broker: connecting,
  });
  const [copy, whole, cache, broker] = await together([
    provider.provideIn(phases),
    phases.run({
      name: 'listing the test files',
      deadlineMs: (suites.length + 1) * 10 * MINUTE_MS,
      async run(signal) {
        const listed = await planJob({
          ...invocation,
          settings,
          suites,
          pathsMet,
          hasAllPaths,
          isShared: shared !== undefined,
          signal,
          notify,
          // A CI node does not know yet whether it originates.
          onCachedListing: shared ? undefined : prewarm.onCachedListing,
          awaitLater: prewarm.awaitLater,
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
      run: (signal) => openCache({ ...invocation, settings, local: isAlone, hasOneSlot, notify, signal }),
      teardown: (opened) => opened?.close(),
    }),
    connecting,
  ]);

  const leading = await phases.run({
    name: 'running the tests with the other nodes',
    deadlineMs: NO_DEADLINE,
    run: (signal) => (whole.files.length > 0 ? shared?.meet(whole, signal) : undefined),
  });
  if (leading && 'summary' in leading) return { ...leading, plan: whole };
  const emit = (event: RunEvent): void => {
    leading?.note(event);
    output.emit(event);
  };

  const earlier = repeats || isArranged(invocation) ? undefined : leading?.earlier;
  const { plan, announce, withCached } = await phases.run({
    name: 'checking the cache',
    deadlineMs: 60 * MINUTE_MS,
    run: () => skipCached(whole, cache, { local: isAlone, onNodes: !!shared, repeats, earlier, emit }),
  });
  const artifacts = new ArtifactStore();
  const ending = { request, artifacts, cache, member, sourceCopy: copy.folder, beganAtMs };
  const report = async (outcome: Outcome): ReturnType<RunJob> => {
    const reported = await reportJob(phases, ending, withCached(outcome));
    leading?.end(reported, cache?.files ?? []);
    return reported;
  };
  if (plan.files.length === 0) {
    if (whole.files.length > 0) announce();
    return report({ summary: emptySummary('passed', output) });
  }
  for (const warning of copy.warnings) notify('warning', warning);

  const dispatched = await phases.run({
    name: 'running the tests',
    deadlineMs: NO_DEADLINE,
    async run(signal) {
      const asked = { ...invocation, settings, signal, notify };
      const repeated = repeats ? new Repeats(plan.files, repeats) : undefined;
      const stages = isArranged(invocation) ? await stagesFor(plan, asked) : undefined;
      const locks = stages ? undefined : await locksFor(plan, asked);
      const { jobId, earlyReplies } = await prewarm.takeOver(plan);
      const job = defineJob({
        id: leading?.jobId ?? jobId,
        projectKey,
        settings,
        env,
        suites: leading ? plan.suites.map(withoutVariables) : plan.suites,
        source: copy.source,
        member,
      });
      announce();
      const cut = repeats || stages ? undefined : await splitterFor(plan, asked);
      const { needTests, loadOrders } = plan;
      const how = { failFast, failOnFlaky, cut, locks, repeats, stages };
      const ended = await dispatchJob({
        job,
        files: repeated?.files ?? plan.files,
        rules: rulesFor(settings, { local: isAlone, needTests, loadOrders, ...how }),
        settings: { clusterId: leading?.clusterId ?? settings.clusterId, priority: settings.priority },
        broker,
        earlyReplies,
        artifacts,
        traces: cache?.traces,
        logger,
        signal,
        emit: repeated ? (event): void => repeated.eventsFor(event).forEach(emit) : emit,
        elapsedMs: output.elapsedMs,
      });
      return { ...ended, summary: repeated?.fold(ended.summary) ?? ended.summary };
    },
    teardown(ended) {
      artifacts.spool.close();
      return ended?.queuesRemoved;
    },
  });
  return report({ summary: await finishJob(phases, ending, plan, dispatched), kind: dispatched.kind });
}

/** Each CI node has its own. */
const withoutVariables = (suite: Suite): Suite => ({ ...suite, env: {} });
