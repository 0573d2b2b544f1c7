// This listener's share of one job, phase by phase.
import { setMaxListeners } from 'node:events';
import { dirname, join } from 'node:path';
import { MINUTE_MS, NO_DEADLINE, Phases } from '../base/async/phases.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { LIMITS } from '../base/limits.ts';
import type { Logger } from '../base/log/logger.ts';
import { relocator } from '../base/text/relocate.ts';
import { clip } from '../base/text/text.ts';
import type { Broker } from '../broker/broker.ts';
import { withCallbackVariables } from '../callbacks/callbacks.ts';
import { setUpLimitMs } from '../protocol/callbacks.ts';
import type { Job } from '../protocol/job.ts';
import type { Assignment, Checkout, ManagerEnd } from '../protocol/manager.ts';
import type { Reply } from '../protocol/messages.ts';
import { AfterSync } from './after-sync.ts';
import { fitDefaultEnv } from './fit-default-env.ts';
import { Progress } from './progress.ts';
import { inCheckout, relocateJob } from './relocate-job.ts';
import { JobRuntimes } from './runtimes/job-runtimes.ts';
import { logFolderFor } from './workspace/job-logs.ts';
import type { Workspaces } from './workspace/workspaces.ts';

/** Managers in a row that may die before beginning any file. The ledger bounds crashes that files cause. */
const IDLE_CRASHES = 3;

export interface JobContext {
  broker: Broker;
  logger: Logger;
  clusterId: string;
  listener: { id: string; name: string };
  slots: number;
  /** The environment of every process that the job starts. */
  env: NodeJS.ProcessEnv;
  /** Holds a folder of worker logs for each recent job that had a crash. */
  logRoot: string;
  /** Absent for a listener inside `gorgon start`, which works in the project's own folder. */
  workspaces: Workspaces | undefined;
  /** Present on a CI node, which has no workspaces either. */
  checkout?: Checkout;
  /** Runs one manager to its end. */
  manage: (assignment: Assignment) => Promise<ManagerEnd>;
  /** Stops the job. */
  signal: AbortSignal;
}

/** Never throws: the originator is told instead. Returns the closing replies, in case the broker loses them. */
export async function serveJob(job: Job, context: JobContext): Promise<Reply[]> {
  const { broker, logger, clusterId, listener, slots, env, logRoot, workspaces, checkout, manage, signal } =
    context;
  setMaxListeners(0, signal);
  const progress = new Progress(job, listener.id, broker, logger);
  const phases = new Phases(signal, (error) =>
    logger.error({ job: job.id, reason: explain(error) }, 'cannot clean up after the job'),
  );
  const afterSync = new AfterSync(job, { ...env, GORGON_LISTENER: listener.name }, () =>
    progress.report('installing', 'after_sync'),
  );
  let [workspace, root] = [job.root, checkout?.root ?? job.root];
  let problems: string[] = [];
  let ending: Reply = { type: 'left', listener: listener.id };

  try {
    if (workspaces) {
      progress.report('syncing');
      ({ folder: workspace } = await phases.run({
        name: 'making a workspace',
        deadlineMs: 60 * MINUTE_MS,
        run: () => workspaces.lease(job),
        teardown: (leased) => leased?.release(),
      }));
      root = join(workspace, job.member ?? '.');

      await phases.run({
        name: 'syncing the source',
        deadlineMs: 60 * MINUTE_MS,
        run: (stop) => workspaces.sync(job, workspace, stop),
      });

      const folder = join(dirname(logRoot), 'locales');
      job.defaultEnv = await phases.run({
        name: 'preparing the locale',
        deadlineMs: 60 * MINUTE_MS,
        run: (stop) =>
          fitDefaultEnv(job, { name: listener.name, env, folder, warn: progress.warn, signal: stop }),
      });
    }

    const relocated = checkout ? inCheckout(job, checkout) : relocateJob(job, root);
    const suites = await phases.run({
      name: 'installing dependencies and running after_sync',
      deadlineMs: 240 * MINUTE_MS + 2 * setUpLimitMs(job.timeoutMs),
      async run(stop) {
        if (!workspaces) {
          // In the user's own folder, the user's shell has chosen the runtimes.
          await afterSync.run(root, () => relocated.suites[0]?.env, stop);
          return withCallbackVariables(relocated.suites, afterSync.variables);
        }
        const chosen = await JobRuntimes.find(
          { job: relocated, workspace, listener: listener.name },
          env,
          stop,
        );
        const { runtimes, nodeWarning } = chosen;
        if (nodeWarning) progress.warn(nodeWarning);
        const onProgress = (detail: string): void => progress.report('installing', detail);
        const install = (): Promise<void> =>
          workspaces.install(job, workspace, {
            signal: stop,
            onProgress,
            onWarning: progress.warn,
            runtimes,
          });
        const callBack = (): Promise<void> => afterSync.run(root, () => chosen.forAfterSync(), stop);
        await install().catch(async (error: unknown) => {
          // Where `after_sync` is what installs, it may bring the credentials or options that were lacking.
          if (!afterSync.exists || stop.aborted) throw error;
          await callBack();
          await install();
        });
        await callBack();
        const ready = await chosen.forSuites(afterSync.variables, stop);
        ready.notes.forEach(progress.note);
        return ready.suites;
      },
      teardown: () => afterSync.close(),
    });

    await phases.run({
      name: 'running the tests',
      deadlineMs: NO_DEADLINE,
      async run(stop) {
        const logFolder = await logFolderFor(logRoot, job.id);
        const assignment = {
          job: { ...relocated, suites },
          clusterId,
          listener,
          root,
          inPlace: checkout?.isOriginators ?? !workspaces,
          slots,
          logFolder,
          readyAtMs: Date.now(),
        };
        problems = await keepManagerRunning(() => manage(assignment), progress, stop);
      },
    });
  } catch (error) {
    // Any other error after a stop says only that the work was cut short.
    if (!signal.aborted || error instanceof GorgonError) {
      logger.error({ job: job.id, reason: explain(error) }, 'cannot run the job');
      const reason = clip(relocator(root, job.root)(explain(error)), LIMITS.failureChars);
      const kind = error instanceof GorgonError ? error.kind : 'other';
      ending = { type: 'failed', listener: listener.id, reason, kind };
    }
  }
  await phases.teardown();
  const closing = [
    ...problems.map((message): Reply => ({ type: 'problem', listener: listener.id, message })),
    ending,
  ];
  await progress.end(closing);
  return closing;
}

/**
 * Starts a new manager after each one that dies, and returns the last one's problems. Throws when this listener
 * cannot run the job.
 */
async function keepManagerRunning(
  manage: () => Promise<ManagerEnd>,
  progress: Progress,
  signal: AbortSignal,
): Promise<string[]> {
  for (let idleCrashes = 0; !signal.aborted;) {
    progress.managerStarts();
    const end = await manage();
    if (end.type === 'failed') throw new GorgonError(end.reason);
    if (end.type === 'stopped') return end.problems;
    idleCrashes = end.worked ? 0 : idleCrashes + 1;
    if (idleCrashes === IDLE_CRASHES)
      throw new GorgonError(`Its manager ${end.reason}, ${IDLE_CRASHES} times in a row.`, {
        hint: "See the listener's log.",
      });
    await progress.managerDied(end.reason);
  }
  return [];
}
