import { GorgonError } from '../base/errors/gorgon-error.ts';
import { connectBroker } from '../broker/amqp/amqp.ts';
import type { Broker } from '../broker/broker.ts';
import { unlessRefused } from '../broker/deadlines.ts';
import { loadCluster } from '../config/cluster.ts';
import { printNotice } from './print.ts';

export interface ClusterFlags {
  config?: string;
  url?: string;
  cluster?: string;
}

/** Connects as the config says, for a command that only asks the cluster something. */
export async function withCluster<T>(
  flags: ClusterFlags,
  use: (broker: Broker, clusterId: string) => Promise<T>,
): Promise<T> {
  const { connection, clusterId, warnings } = loadCluster({ ...flags, cwd: process.cwd(), env: process.env });
  for (const warning of warnings) printNotice('warning', warning);
  if (!connection) {
    throw new GorgonError('No broker is configured.', {
      hint: 'Give --url, set GORGON_URL, or add "connection" to the config.',
    });
  }
  const broker = await connectBroker(connection, new AbortController().signal);
  return unlessRefused(broker, use(broker, clusterId)).finally(() => broker.close());
}
