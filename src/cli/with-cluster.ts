import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { Broker } from '../broker/broker.ts';
import { unlessRefused } from '../broker/deadlines.ts';
import { loadCluster } from '../config/cluster.ts';
import { missingConnectionAdvice } from '../config/missing-secret.ts';
import { connect } from './connect.ts';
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
  const request = { ...flags, cwd: process.cwd(), env: process.env };
  const { connection, clusterId, warnings } = loadCluster(request);
  for (const warning of warnings) printNotice('warning', warning);
  if (!connection) {
    throw new GorgonError('No broker is configured.', {
      hint:
        missingConnectionAdvice(request) ?? 'Give --url, set GORGON_URL, or add "connection" to the config.',
    });
  }
  const broker = await connect(connection, request, new AbortController().signal);
  return unlessRefused(broker, use(broker, clusterId)).finally(() => broker.close());
}
