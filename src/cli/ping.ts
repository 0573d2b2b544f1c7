import { GorgonError } from '../base/errors/gorgon-error.ts';
import { ownVersion } from '../base/package/own-package.ts';
import { plural } from '../base/text/text.ts';
import { pingCluster } from '../fleet/ping.ts';
import { withDistinctNames } from '../protocol/listener-names.ts';
import type { Pong } from '../protocol/ping.ts';
import { EXIT } from './exit-codes.ts';
import { print, printNotice, table } from './print.ts';
import { withCluster, type ClusterFlags } from './with-cluster.ts';

export interface PingFlags extends ClusterFlags {
  json?: boolean;
  expect: number;
}

export function ping(flags: PingFlags): Promise<number> {
  return withCluster(flags, async (broker, clusterId) => {
    const { listeners, secretMismatches } = await pingCluster(broker, clusterId, flags.expect, {
      check: true,
    });
    const named = withDistinctNames(listeners);
    await print(flags.json ? asJson(named) : asTable(named));
    for (const mismatch of secretMismatches) printNotice('warning', mismatch);
    for (const { name, problem } of named) if (problem) printNotice('warning', `${name}: ${problem}`);
    if (listeners.length >= flags.expect) return EXIT.ok;
    throw new GorgonError(
      `${plural(listeners.length, 'listener')} of the cluster "${clusterId}" answered; expected ${flags.expect}.`,
      {
        hint: 'Start one with "gorgon listen", with the same connection, cluster_id and secret.',
      },
    );
  });
}

function asJson(listeners: Pong[]): string {
  const ours = ownVersion();
  const rows = listeners.map(({ name, version, slots, busy, platform, node, tags, problem }) => {
    return { name, version, version_differs: version !== ours, slots, busy, platform, node, tags, problem };
  });
  return `${JSON.stringify({ listeners: rows }, undefined, 2)}\n`;
}

function asTable(listeners: Pong[]): string {
  if (listeners.length === 0) return '';
  const ours = ownVersion();
  const cells = listeners.map(({ name, version, slots, busy, platform, node, tags }) => {
    return [
      name,
      version === ours ? version : `${version} (ours is ${ours})`,
      `${slots}`,
      `${busy}`,
      platform,
      node,
      tags.join(','),
    ];
  });
  const slots = listeners.reduce((sum, listener) => sum + listener.slots, 0);
  const heads = ['NAME', 'VERSION', 'SLOTS', 'BUSY', 'PLATFORM', 'NODE', 'TAGS'];
  return `${table(heads, cells)}\n${plural(listeners.length, 'listener')} · ${plural(slots, 'slot')}\n`;
}
