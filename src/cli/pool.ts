// The two places where `start` can run a job.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Broker } from '../broker/broker.ts';
import { memoryBroker } from '../broker/memory.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { GorgonError } from '../errors/gorgon-error.ts';
import type { Logger } from '../logging/logger.ts';
import type { Connection } from '../protocol/connection.ts';
import { ignore } from '../waiting/waiting.ts';

export interface Pool {
  broker: Promise<Broker>;
  close: () => Promise<void>;
}

export function remotePool(connection: Connection): Pool {
  const closing = new AbortController();
  const broker = import('../broker/amqp/amqp.ts')
    .then(({ connectBroker }) => connectBroker(connection, closing.signal))
    .catch((error: unknown) => {
      if (!(error instanceof GorgonError)) throw error;
      throw new GorgonError(error.message, { hint: `${error.hint} To run on this machine, add --local.` });
    });
  broker.catch(ignore);
  return {
    broker,
    async close() {
      closing.abort();
      await broker.then((connected) => connected.close(), ignore);
    },
  };
}

/** The same listener and manager, in this process and in the project's own folder. */
export function embeddedPool(
  settings: ProjectSettings,
  slots: number | undefined,
  env: NodeJS.ProcessEnv,
  logger: Logger,
): Pool {
  const closing = new AbortController();
  const broker = memoryBroker();
  const listening = Promise.all([import('../listener/listener.ts'), import('../manager/manager.ts')]).then(
    ([{ listen }, { managerOn }]) =>
      listen({
        broker,
        logger,
        env,
        signal: closing.signal,
        clusterId: settings.clusterId,
        name: 'local',
        slots: slots ?? availableParallelism(),
        logRoot: join(settings.stateFolder, 'logs'),
        withSource: (job, _context, use) => use(job.root),
        runManager: managerOn(broker, logger),
      }),
  );
  return {
    broker: Promise.resolve(broker),
    async close() {
      closing.abort();
      await listening;
      await broker.close();
    },
  };
}
