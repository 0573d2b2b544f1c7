import { connectBroker } from '../broker/amqp/amqp.ts';
import { loadCluster } from '../config/cluster.ts';
import { GorgonError } from '../errors/gorgon-error.ts';
import { pingCluster } from '../fleet/ping.ts';
import { ownVersion } from '../own-package/own-package.ts';
import type { Pong } from '../protocol/ping.ts';
import { inert } from '../text/inert.ts';
import { plural } from '../text/plural.ts';
import { EXIT } from './exit-codes.ts';
import type { ListenFlags } from './listen.ts';
import { print, printNotice } from './print.ts';

export interface PingFlags extends ListenFlags {
  json?: boolean;
  expect: number;
}

export async function ping(flags: PingFlags): Promise<number> {
  const { connection, clusterId, warnings } = loadCluster({ ...flags, cwd: process.cwd(), env: process.env });
  for (const warning of warnings) printNotice('warning', warning);
  if (!connection) {
    throw new GorgonError('No broker is configured.', {
      hint: 'Give --url, set GORGON_URL, or add "connection" to the config.',
    });
  }
  const broker = await connectBroker(connection, new AbortController().signal);
  const listeners = await pingCluster(broker, clusterId, flags.expect).finally(() => broker.close());
  await print(flags.json ? asJson(listeners) : asTable(listeners));
  if (listeners.length >= flags.expect) return EXIT.ok;
  throw new GorgonError(
    `${plural(listeners.length, 'listener')} of the cluster "${clusterId}" answered; expected ${flags.expect}.`,
    {
      hint: 'Start one with "gorgon listen", with the same connection and cluster_id.',
    },
  );
}

function asJson(listeners: Pong[]): string {
  const rows = listeners.map(({ name, version, slots, busy, platform, node, tags }) => {
    return { name, version, version_differs: version !== ownVersion(), slots, busy, platform, node, tags };
  });
  return `${JSON.stringify({ listeners: rows }, undefined, 2)}\n`;
}

function asTable(listeners: Pong[]): string {
  if (listeners.length === 0) return '';
  const ours = ownVersion();
  const heads = ['NAME', 'VERSION', 'SLOTS', 'BUSY', 'PLATFORM', 'NODE', 'TAGS'];
  const cells = listeners.map(({ name, version, slots, busy, platform, node, tags }) =>
    [
      name,
      version === ours ? version : `${version} (ours is ${ours})`,
      `${slots}`,
      `${busy}`,
      platform,
      node,
      tags.join(','),
    ].map(inert),
  );
  const rows = [heads, ...cells];
  const widths = heads.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const lines = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
  const slots = listeners.reduce((sum, listener) => sum + listener.slots, 0);
  return `${lines.join('\n')}\n\n${plural(listeners.length, 'listener')} · ${plural(slots, 'slot')}\n`;
}
