// The last of `doctor`'s checks: a real job of one file, sent to each listener in turn.
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { v4 as uuid } from 'uuid';
import { Phases } from '../../base/async/phases.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { NO_LOG } from '../../base/log/logger.ts';
import { makeTempFolder } from '../../base/process/scratch.ts';
import { plural } from '../../base/text/text.ts';
import type { Broker } from '../../broker/broker.ts';
import { PROJECT_FILE } from '../../config/locate.ts';
import { loadProject } from '../../config/project.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { failure, ok, type Finding } from '../../fleet/doctor/findings.ts';
import { runJob } from '../../originator/run-job.ts';
import { Expansions } from '../../project/script/expansions.ts';
import { ensureStateFolder } from '../../project/state-folder.ts';
import type { ListenerView, RunEvent } from '../../protocol/events.ts';
import { addresses } from '../../protocol/names.ts';
import type { Pong } from '../../protocol/ping.ts';

/** How long the job may stand in a listener's queue, and how long it may take in all. */
const QUEUED_MS = 3000;
const TRIAL_MS = 60_000;
const TRIALS_AT_ONCE = 8;

interface TrialContext {
  broker: Broker;
  clusterId: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

/** Sends each listener a real job of its own, and reports each as it ends. */
export async function runTrialJobs(
  listeners: Pong[],
  context: TrialContext,
  report: (finding: Finding) => Promise<void>,
): Promise<void> {
  const folder = makeTempFolder('gorgon-doctor-');
  try {
    const settings = await tinyProject(folder, context);
    const waiting = listeners.values();
    const lane = async (): Promise<void> => {
      for (const listener of waiting) {
        const finding = await runTrialJob(listener, settings, context).catch((error: unknown) => {
          if (!(error instanceof GorgonError) && !context.signal.aborted) throw error;
          return failure(listener.name, error);
        });
        if (context.signal.aborted) return;
        await report(finding);
      }
    };
    await Promise.all(Array.from({ length: TRIALS_AT_ONCE }, lane));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Its one file passes only if the sync has brought this very run's copy of it. */
async function tinyProject(folder: string, { clusterId, env }: TrialContext): Promise<ProjectSettings> {
  const token = uuid();
  const config = { command: ['sh', '{file}'], files: ['trip.sh'], env: { TOKEN: token }, priority: 1000 };
  await writeFile(join(folder, 'trip.sh'), `test "$TOKEN" = ${token}\n`);
  await writeFile(join(folder, PROJECT_FILE), JSON.stringify(config));
  const settings = loadProject({ cwd: folder, env: { HOME: env.HOME }, cluster: clusterId });
  await ensureStateFolder(settings);
  return settings;
}

async function runTrialJob(
  listener: Pong,
  settings: ProjectSettings,
  context: TrialContext,
): Promise<Finding> {
  const { name, slots } = listener;
  const began = performance.now();
  const elapsedMs = (): number => Math.round(performance.now() - began);
  const giveUp = new AbortController();
  const timers = [setTimeout(() => giveUp.abort(), TRIAL_MS)];
  let seen: ListenerView | undefined;
  const isQueued = (): boolean => seen?.phase === 'queued' && seen.detail !== undefined;
  const emit = (event: RunEvent): void => {
    if (event.type !== 'listener' || giveUp.signal.aborted) return;
    seen = event.listener;
    if (isQueued()) timers.push(setTimeout(() => isQueued() && giveUp.abort(), QUEUED_MS));
  };
  const teardownErrors: unknown[] = [];
  const phases = new Phases(AbortSignal.any([context.signal, giveUp.signal]), (error) =>
    teardownErrors.push(error),
  );
  const { summary } = await runJob(phases, {
    id: uuid(),
    projectKey: 'doctor',
    settings,
    invocation: {
      cwd: settings.root,
      env: context.env,
      paths: [],
      frameworkArgs: [],
      failFast: false,
      expansions: new Expansions(),
    },
    suites: settings.suites.map((suite) => ({ ...suite, runner: 'command', role: 'required' })),
    pathsMet: new Set(),
    hasAllPaths: true,
    local: false,
    broker: Promise.resolve(announcingTo(listener, context)),
    logger: NO_LOG,
    output: { emit, elapsedMs },
  }).finally(() => {
    timers.forEach(clearTimeout);
    return phases.teardown();
  });

  if (teardownErrors.length > 0) return failure(name, teardownErrors[0]);
  if (summary.status === 'passed')
    return ok(name, `synced and ran a job in ${(elapsedMs() / 1000).toFixed(1)} s; ${plural(slots, 'slot')}`);
  if (isQueued())
    return {
      mark: 'busy',
      subject: name,
      text: `took the job but is busy (${seen?.detail}), so it was not run`,
    };
  const errors = [...summary.problems, ...summary.verdicts.flatMap((verdict) => verdict.errors)];
  const cause = giveUp.signal.aborted
    ? `The job had not ended after ${TRIAL_MS / 1000} s; it was last ${seen?.phase ?? 'unanswered'}.`
    : summary.error?.replace(`${name}: `, '') || errors.join('\n') || `The job ended as ${summary.status}.`;
  return failure(name, `${cause}\nThis is on ${name}: its log has more.`);
}

/** The same broker, except that what is meant for the whole cluster reaches one listener. */
function announcingTo({ id }: Pong, { broker, clusterId }: TrialContext): Broker {
  const all = addresses.cluster(clusterId);
  return {
    ...broker,
    publish: (to, envelope, signal) =>
      broker.publish(
        to.exchange === all.exchange && to.key === all.key ? addresses.direct(id) : to,
        envelope,
        signal,
      ),
  };
}
