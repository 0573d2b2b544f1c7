import { GorgonError } from '../base/errors/gorgon-error.ts';
import { packageRoot } from '../base/package/own-package.ts';
import { readPackage } from '../base/package/package-files.ts';
import { sanitize, sanitizeLine } from '../base/text/sanitize.ts';
import { plural } from '../base/text/text.ts';
import type { Broker } from '../broker/broker.ts';
import { awaitRestart, packageCommand, RESTART_MS, sendGemCommand, type GemCommand } from '../fleet/gem.ts';
import { pingCluster } from '../fleet/ping.ts';
import { wantedVersion, type GemOutcome } from '../protocol/gem.ts';
import { withDistinctNames } from '../protocol/listener-names.ts';
import type { Pong } from '../protocol/ping.ts';
import { EXIT } from './exit-codes.ts';
import { print, printNotice } from './print.ts';
import { withCluster, type ClusterFlags } from './with-cluster.ts';

export type GemAction = 'install' | 'update' | 'list' | 'uninstall';

export interface GemFlags extends ClusterFlags {
  version?: string;
  expect?: number;
}

export async function gem(action: GemAction, flags: GemFlags): Promise<number> {
  const command = await commandFor(action, flags.version);
  return withCluster(flags, async (broker, clusterId) => {
    // Without a number to expect, it waits out the slowest, since one that is missed would stay behind.
    const { listeners, secretMismatches } = await pingCluster(broker, clusterId, flags.expect ?? Infinity, {
      check: true,
    });
    for (const mismatch of secretMismatches) printNotice('warning', mismatch);
    if (listeners.length < (flags.expect ?? 1)) {
      const answered = `${plural(listeners.length, 'listener')} of the cluster "${clusterId}" answered`;
      throw new GorgonError(`${answered}; expected ${flags.expect ?? 1}. Nothing was done.`, {
        hint: 'Check that they run, with the same connection, cluster_id and secret.',
      });
    }

    const named = withDistinctNames(listeners);
    const outcomes = await Promise.all(named.map((listener) => follow(broker, listener, command)));
    const { restarted, wrongVersion } = await followRestarts(broker, clusterId, listeners, outcomes);

    const failed = outcomes.filter(({ stage }) => stage === 'failed').length + wrongVersion;
    const counts = [`${listeners.length} started`, `${listeners.length - failed} completed`];
    if (failed > 0) counts.push(`${failed} failed`);
    if (restarted > 0) counts.push(`${restarted} restarted`);
    if (secretMismatches.length > 0) counts.push(`${secretMismatches.length} left out for the secret`);
    await print(`\n${counts.join(' · ')}\n`);
    return failed + secretMismatches.length > 0 ? EXIT.failed : EXIT.ok;
  });
}

async function commandFor(action: GemAction, version: string | undefined): Promise<GemCommand> {
  if (action === 'list' || action === 'uninstall') {
    if (version === undefined) return { order: { action }, chunks: [] };
    throw new GorgonError(`"gem ${action}" takes no --version.`, { hint: 'It goes with install or update.' });
  }
  if (version === undefined) return packageCommand(await readPackage(packageRoot()));
  if (wantedVersion.safeParse(version).success) return { order: { action: 'fetch', version }, chunks: [] };
  throw new GorgonError(`--version ${sanitizeLine(JSON.stringify(version))} is not a version.`, {
    hint: 'Give one such as 1.2.0, or a tag. Each listener takes it from the "package" of its config.',
  });
}

async function follow(broker: Broker, { id, name, problem }: Pong, command: GemCommand): Promise<GemOutcome> {
  const say = (text: string): Promise<void> => print(`${sanitizeLine(name)}: ${text}\n`);
  await say('started');
  // Whatever it restarted as would be turned away like its managers.
  const outcome: GemOutcome =
    problem && command.order.action !== 'list'
      ? { stage: 'failed', output: problem }
      : await sendGemCommand(broker, id, command, (stage) => {
          if (stage === 'waiting') void say('finishing its job first');
        });
  await say(`${outcome.stage}\n${sanitize(outcome.output).replaceAll(/^(?=.)/gm, '  ')}`);
  return outcome;
}

/** `wrongVersion` counts those that came back as some other version. */
async function followRestarts(
  broker: Broker,
  clusterId: string,
  listeners: Pong[],
  outcomes: GemOutcome[],
): Promise<{ restarted: number; wrongVersion: number }> {
  const leaving = withDistinctNames(listeners).flatMap(({ name }, index) => {
    const outcome = outcomes[index];
    const version = outcome?.stage === 'completed' ? outcome.restartsAs : undefined;
    return version === undefined ? [] : [{ name, ownName: listeners[index]?.name ?? name, version }];
  });
  if (leaving.length > 0) await print(`Waiting for ${plural(leaving.length, 'listener')} to restart.\n`);
  const names = leaving.map(({ ownName }) => ownName);
  const found = await awaitRestart(broker, clusterId, listeners, names);
  const counts = { restarted: 0, wrongVersion: 0 };
  for (const [index, { name, version }] of leaving.entries()) {
    const back = found[index];
    if (back === version) counts.restarted++;
    else if (back === undefined) {
      const advice = 'If nothing restarts it, run "gorgon listen" there.';
      printNotice('warning', sanitizeLine(`${name} is not back after ${RESTART_MS / 1000} s. ${advice}`));
    } else {
      counts.wrongVersion++;
      await print(
        `${sanitizeLine(`${name}: failed: it came back as ${back}, not ${version}. See its log.`)}\n`,
      );
    }
  }
  return counts;
}
