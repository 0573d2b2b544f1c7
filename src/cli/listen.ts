// `gorgon listen`: puts a listener together, and runs it until it is stopped or upgraded.
import { join, resolve } from 'node:path';
import { deferred, ignore, onAbort } from '../base/async/async.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { openLog, type Logger } from '../base/log/logger.ts';
import { ownVersion } from '../base/package/own-package.ts';
import { MARKER_VARIABLE, newMarker, withoutSecrets } from '../base/process/environment.ts';
import { useLimitMarkers } from '../base/process/limit-marker.ts';
import { startReaper } from '../base/process/reaper.ts';
import { catchStopSignals } from '../base/process/signals.ts';
import { connectInBackground } from '../broker/amqp/amqp.ts';
import { logConnectionChanges } from '../broker/messaging.ts';
import type { ListenerSettings } from '../config/settings.ts';
import { forkManager } from '../listener/fork-manager.ts';
import { Listener } from '../listener/listener.ts';
import { ManagerAccess } from '../listener/manager-access.ts';
import { answerPings } from '../listener/service/answer-pings.ts';
import { claimPidfile } from '../listener/service/daemon/pidfile.ts';
import { releaseIdleMemory } from '../listener/service/idle-memory.ts';
import { onIdle } from '../listener/service/idle-timeout.ts';
import { startMonitoring } from '../listener/service/monitoring.ts';
import { ListenerStatus } from '../listener/service/status.ts';
import { RESTART_EXIT_CODE, takeSupervision } from '../listener/service/supervision.ts';
import { UpgradeHandler } from '../listener/upgrade/upgrade-handler.ts';
import { sameConfig, switchVersion } from '../listener/upgrade/version-switch.ts';
import { DiskBudget } from '../listener/workspace/disk-budget.ts';
import { claimListenerFolder } from '../listener/workspace/listener-folder.ts';
import { withRsyncCheck } from '../listener/workspace/rsync-check.ts';
import { workspacesIn } from '../listener/workspace/workspaces.ts';
import { describeConnection, isLoopback } from '../protocol/connection.ts';
import { tagOfListener } from '../protocol/listener-names.ts';
import { EXIT } from './exit-codes.ts';
import type { ClusterFlags } from './with-cluster.ts';

export interface ListenFlags extends ClusterFlags {
  daemon?: boolean;
  pidfile?: string;
  once?: boolean;
  idleTimeout?: number;
}

export async function listenCommand(flags: ListenFlags): Promise<number> {
  // First of all: the version that takes over must find the process and its variables untouched.
  const { settings, versions } = await switchVersion(flags, () => import('../manager/forked.ts'));
  const supervision = takeSupervision(process.env);
  const { connection, clusterId, slots, tags, maxJobs } = settings;
  const logger = openListenerLog(settings, supervision.journal);
  for (const warning of settings.warnings) logger.warn({}, warning);
  if (!connection.secret && !isLoopback(connection)) {
    logger.warn(
      {},
      'no "secret" is set, so anyone with an account on the broker can run code here and read the source',
    );
  }
  if (flags.pidfile !== undefined) process.once('exit', await claimPidfile(resolve(flags.pidfile)));
  const {
    name,
    folder,
    release: releaseFolder,
  } = await claimListenerFolder(settings.workspaceRoot, settings.name);
  const { drain, stop } = catchStopSignals();
  const marker = newMarker(process.env[MARKER_VARIABLE]);
  const env = { ...withoutSecrets(process.env), [MARKER_VARIABLE]: marker };
  const stopReaper = startReaper(marker);
  useLimitMarkers(marker);

  const over = new AbortController();
  const { signal } = over;
  const [root, logRoot] = [join(folder, 'workspaces'), join(folder, 'logs')];
  const { keepWorkspaces: keep, diskBudgetBytes: budgetBytes } = settings;
  const disk = new DiskBudget({ root, keep, logRoot, budgetBytes, env, logger, signal });

  logger.info({ broker: describeConnection(connection), folder }, 'connecting');
  const broker = connectInBackground(connection);
  logConnectionChanges(broker, logger);
  const debug = ['trace', 'debug'].includes(settings.logLevel);
  const isBusy = (): boolean => listener.load.running > 0;
  const access = new ManagerAccess({ connection, broker, logger, isBusy, signal });
  const managers = forkManager({ connection, access, env, logger, debug });
  const ended = deferred();
  const drainAndEnd = (): void => void listener.drain().then(ended.resolve);
  const leave = (why: string): void => {
    logger.info({}, why);
    drainAndEnd();
  };
  const listener = new Listener({
    broker,
    logger,
    clusterId,
    name,
    slots,
    env,
    maxJobs: flags.once ? 1 : maxJobs,
    firstWorkerId: settings.firstWorkerId,
    accepts: (announcement) =>
      announcement.tags.every((wanted) => wanted === tagOfListener(name) || tags.includes(wanted)),
    logRoot,
    workspaces: withRsyncCheck(workspacesIn({ broker, root, keep, env, disk }), { env, logger, signal }),
    onJobStart: managers.getReady,
    onJobEnd: flags.once ? (): void => leave('leaving after one job') : undefined,
    runManager: managers.run,
  });
  if (flags.idleTimeout !== undefined)
    onIdle(listener, flags.idleTimeout * 1000, signal, () =>
      leave(`leaving after ${flags.idleTimeout} s with no job`),
    );
  releaseIdleMemory(() => listener.load, signal);
  const subscribed = Promise.all([
    listener.listening,
    answerPings(listener, { broker, access, logger, clusterId, name, slots, tags, signal: stop }),
  ]);
  const version = ownVersion();
  // Subscribing fails only when the listener is stopped first.
  void subscribed.then(() => logger.info({ name, cluster: clusterId, slots, version }, 'listening'), ignore);
  const status = new ListenerStatus(broker, listener, access, subscribed, drain);
  await startMonitoring({ name, clusterId, version, slots, status, disk }, settings, {
    supervision,
    logger,
    signal,
  });

  const gem = new UpgradeHandler(listener, {
    broker,
    logger,
    ...versions,
    env,
    gem: settings.gem,
    trial: { broker, ...sameConfig(flags, env) },
    signal: AbortSignal.any([drain, stop]),
    restart: drainAndEnd,
  });
  onAbort(drain, () => leave('finishing the running files; signal again to stop at once'));
  onAbort(stop, () => void listener.stop().then(ended.resolve));
  await ended.promise;
  const restarts = await gem.finish();
  over.abort();
  await broker.close();
  releaseFolder();
  stopReaper();
  logger.info({}, 'stopped');
  return restarts ? RESTART_EXIT_CODE : EXIT.ok;
}

function openListenerLog({ logFile, logLevel }: ListenerSettings, journal: boolean): Logger {
  try {
    return openLog(logFile, logLevel, journal);
  } catch (error) {
    throw new GorgonError(`Cannot write the log: ${explain(error)}`, {
      hint: 'Change "log_file", or leave it out to log to stdout.',
    });
  }
}
