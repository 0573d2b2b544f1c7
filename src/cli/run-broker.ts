// The two brokers that a run can use: RabbitMQ, or one in memory with a listener in this process.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import type { Broker } from '../broker/broker.ts';
import { memoryBroker } from '../broker/memory.ts';
import type { ConfigRequest, ProjectSettings } from '../config/settings.ts';
import type { Listener, ListenerOptions } from '../listener/listener.ts';
import type { Pipeline } from '../originator/ci/pipeline.ts';
import type { CiNode } from '../originator/ci/step.ts';
import type { RunBroker } from '../originator/run-request.ts';
import type { Connection } from '../protocol/connection.ts';

/** A listener in this process, which serves only this run. */
export interface LocalListener {
  runId: string;
  settings: ProjectSettings;
  slots?: number;
  env: NodeJS.ProcessEnv;
  logger: Logger;
}

export function remoteBroker(
  connection: Connection,
  request: ConfigRequest,
  joining: LocalListener | undefined,
): RunBroker {
  const closing = new AbortController();
  const broker = import('./connect.ts')
    .then(({ connect }) => connect(connection, request, closing.signal))
    .catch((error: unknown) => {
      if (!(error instanceof GorgonError)) throw error;
      throw new GorgonError(error.message, { hint: `${error.hint} To run on this machine, add --local.` });
    });
  // The run reports a failure to connect, and there is then nothing to start or close.
  const listener = broker.then((connected) => joining && listenHere(connected, joining), ignore);
  return {
    connected: broker,
    async close() {
      closing.abort();
      await (await listener)?.stop();
      // As above.
      await broker.then((connected) => connected.close(), ignore);
    },
  };
}

/** For `gorgon ci`, whose listeners come and go with the originators that it follows. */
export function nodeBroker(
  connection: Connection,
  request: ConfigRequest,
  pipeline: Pipeline,
  own: LocalListener,
): RunBroker {
  const remote = remoteBroker(connection, request, undefined);
  const listen: CiNode['listen'] = async (clusterId, checkoutOf) =>
    listenHere(await remote.connected, own, {
      clusterId,
      name: pipeline.node,
      checkoutOf,
      accepts: ({ job }) => checkoutOf(job)?.signal.aborted === false,
    });
  return { ...remote, node: { pipeline, listen } };
}

export function embeddedBroker(own: LocalListener): RunBroker {
  const broker = memoryBroker();
  const listener = listenHere(broker, own);
  return {
    connected: Promise.resolve(broker),
    async close() {
      await (await listener).stop();
      await broker.close();
    },
  };
}

/**
 * The same listener and manager as on a build box. With no workspaces, it works in the project's own folder.
 */
async function listenHere(
  broker: Broker,
  { runId, settings, slots = availableParallelism(), env, logger }: LocalListener,
  asNode?: Pick<ListenerOptions, 'clusterId' | 'name' | 'accepts' | 'checkoutOf'>,
): Promise<Listener> {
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
    slots,
    maxJobs: slots,
    accepts: ({ job }) => job.startsWith(runId),
    logRoot: join(settings.stateFolder, 'logs'),
    runManager: managerOn(broker, logger),
    ...asNode,
  });
}
