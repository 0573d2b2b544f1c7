// The two places where `start` can run a job.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import type { Broker } from '../broker/broker.ts';
import { memoryBroker } from '../broker/memory.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { Listener } from '../listener/listener.ts';
import type { Connection } from '../protocol/connection.ts';

export interface Pool {
  broker: Promise<Broker>;
  close: () => Promise<void>;
}

/** This machine's part in its own job. */
export interface OwnCores {
  /** The job's. */
  id: string;
  settings: ProjectSettings;
  slots?: number;
  env: NodeJS.ProcessEnv;
  logger: Logger;
}

export function remotePool(connection: Connection, joining: OwnCores | undefined): Pool {
  const closing = new AbortController();
  const broker = import('../broker/amqp/amqp.ts')
    .then(({ connectBroker }) => connectBroker(connection, closing.signal))
    .catch((error: unknown) => {
      if (!(error instanceof GorgonError)) throw error;
      throw new GorgonError(error.message, { hint: `${error.hint} To run on this machine, add --local.` });
    });
  const listener = broker.then((connected) => joining && listenHere(connected, joining), ignore);
  return {
    broker,
    async close() {
      closing.abort();
      await (await listener)?.stop();
      await broker.then((connected) => connected.close(), ignore);
    },
  };
}

export function embeddedPool(own: OwnCores): Pool {
  const broker = memoryBroker();
  const listener = listenHere(broker, own);
  return {
    broker: Promise.resolve(broker),
    async close() {
      await (await listener).stop();
      await broker.close();
    },
  };
}

/** The same listener and manager, in this process and in the project's own folder. */
async function listenHere(broker: Broker, { id, settings, slots, env, logger }: OwnCores): Promise<Listener> {
  const [{ Listener }, { managerOn }] = await Promise.all([
    import('../listener/listener.ts'),
    import('../manager/manager.ts'),
  ]);
  return new Listener({
    broker,
    logger,
    env,
    clusterId: settings.clusterId,
    name: 'local',
    slots: slots ?? availableParallelism(),
    maxJobs: 1,
    accepts: ({ job }) => job.startsWith(id),
    logRoot: join(settings.stateFolder, 'logs'),
    withSource: (job, _context, use) => use(job.root),
    runManager: managerOn(broker, logger),
  });
}
