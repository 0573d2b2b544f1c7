import { setMaxListeners } from 'node:events';
import { ignore, repeat, within } from '../base/async/async.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import { relocator } from '../base/text/relocate.ts';
import { clip } from '../base/text/text.ts';
import type { Broker } from '../broker/broker.ts';
import { oneAtATime } from '../broker/messaging.ts';
import { encode } from '../protocol/codec.ts';
import type { Job } from '../protocol/job.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Assignment, ManagerEnd } from '../protocol/manager.ts';
import type { Reply, ReplyOf } from '../protocol/messages.ts';
import { TIMING } from '../protocol/timing.ts';
import { afterSyncOf } from './after-sync.ts';
import { logFolderFor } from './workspace/job-logs.ts';

/** Managers in a row that may die before beginning any file. The ledger bounds deaths that files cause. */
const IDLE_DEATHS = 3;
const LAST_WORDS_MS = 5000;

export type Progress = (phase: ReplyOf<'preparing'>['phase'], detail?: string) => void;

/** Puts the job's source in place, ready to run, and calls `use` with its folder. */
export type WithSource = (
  job: Job,
  context: {
    signal: AbortSignal;
    progress: Progress;
    onWarning: (message: string) => void;
    onFolder: (folder: string) => void;
    /** The job's `after_sync`, which `use` runs if nothing has before. */
    afterSync?: (root: string) => Promise<unknown>;
  },
  use: (root: string) => Promise<void>,
) => Promise<void>;

export interface JobRunner {
  clusterId: string;
  name: string;
  slots: number;
  /** For all that a job starts. */
  env: NodeJS.ProcessEnv;
  /** Holds a folder of worker logs for each recent job that had a crash. */
  logRoot: string;
  withSource: WithSource;
  /** Runs one manager to its end. */
  manage: (assignment: Assignment, env: NodeJS.ProcessEnv) => Promise<ManagerEnd>;
}

interface JobContext extends JobRunner {
  broker: Broker;
  logger: Logger;
  /** The listener's. */
  id: string;
  signal: AbortSignal;
}

/** This listener's whole part in one job. It never throws: the originator is told instead. */
export async function runJob(job: Job, context: JobContext): Promise<void> {
  const { broker, logger, id: listener, name, clusterId, slots, env, signal } = context;
  const over = new AbortController();
  setMaxListeners(0, signal, over.signal);
  const send = (reply: Reply): Promise<void> =>
    broker.publish(job.replies, encode(reply), over.signal).catch(ignore);

  // Until the manager runs and speaks for itself.
  let preparing: Reply | undefined;
  const progress: Progress = (phase, detail) => {
    logger.info({ job: job.id, detail }, phase);
    void send((preparing = { type: 'preparing', listener, phase, detail }));
  };
  repeat(
    TIMING.status,
    over.signal,
    oneAtATime(async () => preparing && send(preparing)),
  );

  const afterSync = afterSyncOf(job, {
    env: { ...env, GORGON_LISTENER: name },
    signal,
    onStart: () => progress('installing', 'after_sync'),
  });

  async function manage(root: string): Promise<void> {
    await afterSync.run?.(root);
    const logFolder = await logFolderFor(context.logRoot, job.id);
    const assignment = {
      job: afterSync.job(),
      clusterId,
      listener: { id: listener, name },
      root,
      slots,
      logFolder,
      readyAtMs: Date.now(),
    };
    for (let idleDeaths = 0; !signal.aborted;) {
      progress('starting');
      preparing = undefined;
      const end = await context.manage(assignment, env);
      if (end.type === 'failed') throw new GorgonError(end.reason);
      if (end.type === 'stopped') return;
      idleDeaths = end.worked ? 0 : idleDeaths + 1;
      if (idleDeaths === IDLE_DEATHS)
        throw new GorgonError(`Its manager ${end.reason}, ${IDLE_DEATHS} times in a row.`, {
          hint: "See the listener's log.",
        });
      await within(LAST_WORDS_MS, send({ type: 'restarting', listener, reason: end.reason }));
    }
  }

  const onWarning = (message: string): void =>
    void send({ type: 'notice', listener, message: clip(message, LIMITS.failureChars) });
  let folder = job.root;
  let lastWord: Reply = { type: 'left', listener };
  try {
    await context.withSource(
      job,
      { signal, progress, onWarning, onFolder: (lent) => (folder = lent), afterSync: afterSync.run },
      manage,
    );
  } catch (error) {
    if (!signal.aborted || error instanceof GorgonError) {
      logger.error({ job: job.id, reason: explain(error) }, 'cannot run the job');
      const reason = clip(relocator(folder, job.root)(explain(error)), LIMITS.failureChars);
      lastWord = {
        type: 'failed',
        listener,
        reason,
        kind: error instanceof GorgonError ? error.kind : 'other',
      };
    }
  }
  await afterSync.close();
  preparing = undefined;
  await within(LAST_WORDS_MS, send(lastWord));
  over.abort();
}
