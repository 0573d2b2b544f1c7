import { isDeepStrictEqual } from 'node:util';
import { ignore, onAbort, unlessAborted } from '../base/async/async.ts';
import type { Broker } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { loneMemberWarning } from '../project/monorepo.ts';
import type { Expansions } from '../project/script/expansions.ts';
import type { Suite } from '../protocol/job.ts';
import { Arrivals } from './artifacts/artifact-store.ts';
import { bringHome } from './artifacts/copy-back.ts';
import { reportCoverage } from './artifacts/report-coverage.ts';
import { defineJob } from './define-job.ts';
import { conduct, type Conduct, type Outcome } from './dispatch/dispatch-job.ts';
import { announcementOf } from './dispatch/job-status.ts';
import { recordRuntimes } from './history/history.ts';
import { planJob } from './plan/plan.ts';
import type { Guess } from './plan/request.ts';
import { headStart, type HeadStart } from './prewarm.ts';
import { withNativeCommands } from './reproduce.ts';
import { inPlace, offerSnapshot } from './source-provider.ts';
import { cutterFor, learnFrom } from './split/split.ts';

/** Time for every listener to answer an announcement. */
const ROLL_CALL_MS = 2000;

export interface Origination extends Pick<Conduct, 'logger' | 'signal' | 'elapsedMs' | 'emit' | 'later'> {
  /** The job's. */
  id: string;
  /** Names the listeners' workspaces, in place of this machine and the project's folder. */
  projectKey?: string;
  settings: ProjectSettings;
  cwd: string;
  env: NodeJS.ProcessEnv;
  paths: string[];
  frameworkArgs: string[];
  expansions?: Expansions;
  failFast: boolean;
  local: boolean;
  /** Still connecting, so that planning need not wait for it. */
  broker: Promise<Broker>;
}

/** One run, from finding the files to recording their times. Throws when it cannot begin. */
export async function originate(options: Origination): Promise<Outcome> {
  const { id, settings, local, emit } = options;
  const notify = (level: 'info' | 'warning', message: string): void =>
    emit({ type: 'notice', level, message });

  // Planning, connecting and the snapshot overlap, and the first to fail stops the others.
  const preparing = new AbortController();
  const release = onAbort(options.signal, () => preparing.abort(options.signal.reason));
  const { retries, retryDelayMs, waitMs, maxWorkers = Infinity, clusterId, tags, priority } = settings;
  const connecting = unlessAborted(options.broker, preparing.signal);
  const offer = local
    ? inPlace()
    : offerSnapshot(id, { ...options, broker: connecting, signal: preparing.signal });
  let ahead: Promise<HeadStart | void> | undefined;
  const startAhead = (suites: Suite[], files: number, workers?: number): void => {
    // Callbacks set things up, and expect their job to be a real one.
    if (settings.callbacks) return;
    const announcement = announcementOf(id, settings, Math.min(files, maxWorkers));
    ahead ??= Promise.all([offer.source, connecting])
      .then(([source, broker]) =>
        headStart(
          broker,
          { ...defineJob(options, suites, source), headStart: workers },
          clusterId,
          announcement,
        ),
      )
      .catch(ignore);
  };
  const onGuess = ({ suite, files }: Guess): void => startAhead([suite], files, Math.min(files, maxWorkers));
  const planning = planJob({ ...options, signal: preparing.signal, notify, onGuess });
  // Where the listing is the quicker, listeners can join while the snapshot is taken.
  void Promise.race([offer.ready.then(ignore), planning]).then(
    (plan) => plan && startAhead(plan.suites, plan.files.length),
    ignore,
  );
  const arrivals = new Arrivals();
  try {
    const [plan, { warnings, folder }, source, broker] = await Promise.all([
      planning,
      offer.ready,
      offer.source,
      connecting,
    ]);
    release();
    const alone = local ? undefined : await loneMemberWarning(settings.root);
    for (const warning of alone ? [alone, ...warnings] : warnings) notify('warning', warning);
    const begun = await ahead;
    const early = isDeepStrictEqual(begun?.job.suites, plan.suites) ? await begun?.handOver() : undefined;
    await begun?.withdraw();
    // Listeners remember a job that has ended, so the one after a wrong guess has another id.
    const job = defineJob({ ...options, id: begun && !early ? `${id}-2` : id }, plan.suites, source);
    const runners = [...new Set(plan.suites.map((suite) => suite.runner))];
    emit({
      type: 'planned',
      runners,
      local,
      files: plan.files.map(({ name, expectedMs }) => ({ ...name, expectedMs })),
    });

    const rules = {
      retries,
      retryDelayMs,
      waitMs,
      local,
      tags,
      failFast: options.failFast,
      needTests: plan.needTests,
      loadOrders: plan.loadOrders,
      cut: await cutterFor(plan, { ...options, notify }),
      maxOpen: maxWorkers,
      rollCallMs: local ? 0 : ROLL_CALL_MS,
    };
    const outcome = await conduct({
      ...options,
      broker,
      clusterId,
      job,
      files: plan.files,
      rules,
      priority,
      early,
      arrivals,
    });
    await recordRuntimes(outcome.summary, { ...options, notify });
    const slots = Math.min(outcome.slots ?? 0, maxWorkers);
    const bound = await learnFrom(outcome.summary, slots, { ...options, notify });
    if (folder) await bringHome({ settings, arrivals, summary: outcome.summary, snapshot: folder, notify });
    const summary = await reportCoverage({ ...options, plan, arrivals, summary: outcome.summary, notify });
    return {
      ...outcome,
      summary: withNativeCommands(
        { ...summary, bound, durationMs: options.elapsedMs() },
        plan.suites,
        options,
      ),
    };
  } finally {
    release();
    arrivals.spool.close();
    preparing.abort();
    await planning.catch(ignore);
    options.later(Promise.all([ahead?.then((begun) => begun?.withdraw()), offer.withdraw()]));
  }
}
