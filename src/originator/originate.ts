import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import type { Broker } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { GorgonError } from '../errors/gorgon-error.ts';
import { encode } from '../protocol/codec.ts';
import type { Job, Source } from '../protocol/job.ts';
import { LIMITS } from '../protocol/limits.ts';
import { addresses, queues } from '../protocol/names.ts';
import { onAbort, unlessAborted } from '../waiting/waiting.ts';
import { conduct, type Conduct, type Outcome } from './conduct.ts';
import { recordHistory } from './history/history.ts';
import { Arrivals } from './home/arrivals.ts';
import { bringHome } from './home/bring-home.ts';
import { reportCoverage } from './home/report-coverage.ts';
import { planJob, type Plan } from './plan/plan.ts';
import { withNativeCommands } from './reproduce.ts';
import { cutterFor, learnFrom } from './split/split.ts';

/** Time for every listener to answer an announcement. */
const ROLL_CALL_MS = 2000;

export interface Origination extends Pick<Conduct, 'logger' | 'signal' | 'elapsedMs' | 'emit'> {
  /** The job's. */
  id: string;
  /** Names the listeners' workspaces, in place of this machine and the project's folder. */
  projectKey?: string;
  settings: ProjectSettings;
  cwd: string;
  env: NodeJS.ProcessEnv;
  paths: string[];
  frameworkArgs: string[];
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
  const planning = planJob({ ...options, signal: preparing.signal, notify });
  const sourcing = local ? inPlace() : offerSnapshot(id, { ...options, signal: preparing.signal });
  const arrivals = new Arrivals();
  try {
    const [plan, { source, warnings, folder }, broker] = await Promise.all([
      planning,
      sourcing,
      unlessAborted(options.broker, preparing.signal),
    ]);
    release();
    for (const warning of warnings) notify('warning', warning);
    const job = defineJob(options, plan, source);
    const runners = [...new Set(plan.suites.map((suite) => suite.runner))];
    emit({
      type: 'planned',
      runners,
      local,
      files: plan.files.map(({ name, expectedMs }) => ({ ...name, expectedMs })),
    });

    const { retries, retryDelayMs, waitMs, maxWorkers = Infinity, clusterId, tags, priority } = settings;
    const rules = {
      retries,
      retryDelayMs,
      waitMs,
      local,
      tags,
      failFast: options.failFast,
      needTests: plan.needTests,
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
      arrivals,
    });
    await recordHistory(settings, outcome.summary, notify);
    const slots = Math.min(outcome.slots ?? 0, maxWorkers);
    const bound = await learnFrom(outcome.summary, slots, { ...options, notify });
    if (folder) await bringHome({ settings, arrivals, summary: outcome.summary, snapshot: folder, notify });
    const summary = await reportCoverage({ ...options, plan, arrivals, summary: outcome.summary, notify });
    return {
      ...outcome,
      summary: withNativeCommands(
        { ...summary, bound, durationMs: options.elapsedMs() },
        plan.suites,
        settings.root,
        options.cwd,
      ),
    };
  } finally {
    release();
    arrivals.spool.close();
    preparing.abort();
    await Promise.allSettled([planning, sourcing.then((offer) => offer.withdraw())]);
  }
}

interface Offer {
  source: Source;
  /** The snapshot's. */
  folder?: string;
  warnings: string[];
  withdraw: () => Promise<unknown>;
}

async function inPlace(): Promise<Offer> {
  return { source: { transport: 'in-place' }, warnings: [], withdraw: async () => undefined };
}

async function offerSnapshot(
  jobId: string,
  { settings, env, signal, broker, emit }: Origination,
): Promise<Offer> {
  const [{ takeSnapshot }, { serveSnapshot }] = await Promise.all([
    import('../sync/snapshot.ts'),
    import('../sync/serve.ts'),
  ]);
  const { root, stateFolder, sync, install, fileServer } = settings;
  const snapshot = await takeSnapshot({
    root,
    stateFolder,
    ...sync,
    withDependencies: install === false,
    env,
    signal,
  });
  if (fileServer) {
    const warn = (message: string): void => emit({ type: 'notice', level: 'warning', message });
    const upload = { server: fileServer, root, snapshot: snapshot.folder, env, signal, warn };
    const uploaded = await import('../sync/file-server/upload.ts')
      .then(({ uploadSnapshot }) => uploadSnapshot(upload))
      .catch((error: unknown) => snapshot.release().then(() => Promise.reject(error)));
    // The snapshot stays: files that come home are compared with it.
    const withdraw = (): Promise<unknown> => uploaded.withdraw().finally(snapshot.release);
    return { ...uploaded, folder: snapshot.folder, warnings: snapshot.warnings, withdraw };
  }
  try {
    const address = addresses.sync(jobId);
    const folder = Promise.resolve(snapshot.folder);
    const server = await serveSnapshot({
      broker: await unlessAborted(broker, signal),
      address,
      folder,
      env,
      signal,
    });
    const withdraw = (): Promise<unknown> => server.close().finally(() => snapshot.release());
    return {
      source: { transport: 'broker', address },
      folder: snapshot.folder,
      warnings: snapshot.warnings,
      withdraw,
    };
  } catch (error) {
    await snapshot.release();
    throw error;
  }
}

function defineJob(
  { id, settings, projectKey: givenKey }: Origination,
  { suites }: Plan,
  source: Source,
): Job {
  const { root, install, timeoutMs, artifacts, callbacks } = settings;
  const projectKey =
    givenKey ?? createHash('sha256').update(`${hostname()}\0${root}`).digest('hex').slice(0, 16);
  const routes = { fileQueue: queues.files(id), replies: addresses.replies(id) };
  const job = {
    id,
    projectKey,
    root,
    nodeVersion: process.versions.node,
    source,
    install,
    suites,
    callbacks,
    artifacts,
    timeoutMs,
    ...routes,
  };
  if (encode({ type: 'job', challenge: id, job }).body.length > LIMITS.messageBytes) {
    throw new GorgonError("The job's definition is over the limit of 1 MiB.", {
      hint: 'Shorten env, pass_env or args, or put large values in a file of the project.',
    });
  }
  return job;
}
