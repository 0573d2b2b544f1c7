import { join } from 'node:path';
import { patientBroker } from '../broker/amqp/amqp.ts';
import { logLinkChanges } from '../broker/messaging.ts';
import { loadListener } from '../config/listener.ts';
import type { ListenerSettings } from '../config/settings.ts';
import { explain, GorgonError } from '../errors/gorgon-error.ts';
import { forkManager } from '../listener/fork-manager.ts';
import { claimHome } from '../listener/home.ts';
import { listen } from '../listener/listener.ts';
import { syncedSource } from '../listener/synced-source.ts';
import { openLog, type Logger } from '../logging/logger.ts';
import { withoutSecrets } from '../processes/environment.ts';
import { postReaper } from '../processes/reaper.ts';
import { newTag, TAG_VARIABLE } from '../processes/tag.ts';
import { describeConnection } from '../protocol/connection.ts';
import { EXIT } from './exit-codes.ts';
import { catchSignals } from './signals.ts';

export interface ListenFlags {
  config?: string;
  url?: string;
  cluster?: string;
}

export async function listenCommand(flags: ListenFlags): Promise<number> {
  const settings = loadListener({ ...flags, cwd: process.cwd(), env: process.env });
  const { connection, clusterId, slots } = settings;
  const logger = openListenerLog(settings);
  for (const warning of settings.warnings) logger.warn({}, warning);
  const home = await claimHome(settings.workspaceRoot, settings.name);
  const { signal } = catchSignals();
  const tag = newTag(process.env[TAG_VARIABLE]);
  const env = { ...withoutSecrets(process.env), [TAG_VARIABLE]: tag };
  const dismissReaper = postReaper(tag, []);

  logger.info({ broker: describeConnection(connection), folder: home.folder }, 'connecting');
  const broker = patientBroker(connection);
  logLinkChanges(broker, logger);
  await listen({
    broker,
    logger,
    signal,
    env,
    clusterId,
    slots,
    name: home.name,
    logRoot: join(home.folder, 'logs'),
    withSource: syncedSource({
      broker,
      root: join(home.folder, 'workspaces'),
      keep: settings.keepWorkspaces,
      env,
    }),
    runManager: forkManager(connection, logger),
  });
  await broker.close();
  home.release();
  dismissReaper();
  logger.info({}, 'stopped');
  return EXIT.ok;
}

function openListenerLog({ logFile, logLevel }: ListenerSettings): Logger {
  try {
    return openLog(logFile, logLevel);
  } catch (error) {
    throw new GorgonError(`Cannot write the log: ${explain(error)}`, {
      hint: 'Change "log_file", or leave it out to log to stdout.',
    });
  }
}
