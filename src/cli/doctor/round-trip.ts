import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { v4 as uuid } from 'uuid';
import { ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { plural } from '../../base/text/text.ts';
import type { Broker } from '../../broker/broker.ts';
import { PROJECT_FILE } from '../../config/locate.ts';
import { loadProject } from '../../config/project.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { failure, ok, type Finding } from '../../fleet/doctor/findings.ts';
import { ensureStateFolder } from '../../originator/history/history.ts';
import { originate } from '../../originator/run.ts';
import type { ListenerView, RunEvent } from '../../protocol/events.ts';
import { addresses } from '../../protocol/names.ts';
import type { Pong } from '../../protocol/ping.ts';

/** How long the job may stand in a listener's queue, and how long it may take in all. */
const QUEUED_MS = 3000;
const TRIP_MS = 60_000;
const TRIPS_AT_ONCE = 8;

interface Trips {
  broker: Broker;
  clusterId: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

/** Sends each listener a real job of its own, and reports each as it ends. */
export async function roundTrips(
  listeners: Pong[],
  trips: Trips,
  report: (finding: Finding) => Promise<void>,
): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'gorgon-doctor-'));
  try {
    const settings = await tinyProject(folder, trips);
    const waiting = listeners.values();
    const lane = async (): Promise<void> => {
      for (const listener of waiting) {
        const finding = await roundTrip(listener, settings, trips).catch((error: unknown) => {
          if (!(error instanceof GorgonError) && !trips.signal.aborted) throw error;
          return failure(listener.name, error);
        });
        if (trips.signal.aborted) return;
        await report(finding);
      }
    };
    await Promise.all(Array.from({ length: TRIPS_AT_ONCE }, lane));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Its one file passes only if the sync has brought this very run's copy of it. */
async function tinyProject(folder: string, { clusterId, env }: Trips): Promise<ProjectSettings> {
  const token = uuid();
  const config = { command: ['sh', '{file}'], files: ['trip.sh'], env: { TOKEN: token }, priority: 1000 };
  await writeFile(join(folder, 'trip.sh'), `test "$TOKEN" = ${token}\n`);
  await writeFile(join(folder, PROJECT_FILE), JSON.stringify(config));
  const settings = loadProject({ cwd: folder, env: { HOME: env.HOME }, cluster: clusterId });
  await ensureStateFolder(settings);
  return settings;
}

async function roundTrip(listener: Pong, settings: ProjectSettings, trips: Trips): Promise<Finding> {
  const { name, slots } = listener;
  const began = performance.now();
  const elapsedMs = (): number => Math.round(performance.now() - began);
  const giveUp = new AbortController();
  const timers = [setTimeout(() => giveUp.abort(), TRIP_MS)];
  let seen: ListenerView | undefined;
  const isQueued = (): boolean => seen?.phase === 'queued' && seen.detail !== undefined;
  const emit = (event: RunEvent): void => {
    if (event.type !== 'listener' || giveUp.signal.aborted) return;
    seen = event.listener;
    if (isQueued()) timers.push(setTimeout(() => isQueued() && giveUp.abort(), QUEUED_MS));
  };
  const cleanUps: Promise<unknown>[] = [];
  const { summary } = await originate({
    id: uuid(),
    projectKey: 'doctor',
    settings,
    cwd: settings.root,
    env: trips.env,
    paths: [],
    frameworkArgs: [],
    failFast: false,
    local: false,
    broker: Promise.resolve(announcingTo(listener, trips)),
    logger: { debug: ignore, info: ignore, warn: ignore, error: ignore },
    signal: AbortSignal.any([trips.signal, giveUp.signal]),
    elapsedMs,
    emit,
    later: (work) => cleanUps.push(work),
  }).finally(() => {
    timers.forEach(clearTimeout);
    return Promise.allSettled(cleanUps);
  });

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
    ? `The job had not ended after ${TRIP_MS / 1000} s; it was last ${seen?.phase ?? 'unanswered'}.`
    : summary.error?.replace(`${name}: `, '') || errors.join('\n') || `The job ended as ${summary.status}.`;
  return failure(name, `${cause}\nThis is on ${name}: its log has more.`);
}

/** The same broker, except that what is meant for the whole cluster reaches one listener. */
function announcingTo({ id }: Pong, { broker, clusterId }: Trips): Broker {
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
