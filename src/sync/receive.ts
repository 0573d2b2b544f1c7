import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import { v4 as uuid } from 'uuid';
import { ignore, unlessAborted, within } from '../base/async/async.ts';
import type { Broker } from '../broker/broker.ts';
import type { Address } from '../protocol/job.ts';
import { startRsync, type Rsync } from './rsync.ts';
import { Tunnel, type Breach, type Timing } from './tunnel.ts';
import { mirrorArguments } from './workspace.ts';

export interface ReceiveRequest {
  broker: Broker;
  address: Address;
  workspace: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  timing: Timing;
  inbox: string;
  /** The inbox hands each message to the tunnel that it finds here. */
  tunnels: Map<string, Tunnel>;
  /** Patterns of what is not deleted. */
  spared: string[];
}

export type Outcome =
  | { state: 'done' }
  | { state: 'failed'; words: string }
  | { state: 'broken'; breach: Breach; answered: boolean };

/**
 * rsync runs this in place of ssh. It reports on descriptor 4 the command that rsync wanted run, and
 * joins rsync's pipes to descriptor 3. Both lead to this process. A shell starts far sooner than Node.
 */
const BRIDGE = `sh -c 'echo "$*" >&4; exec 5<&0 2>&-; cat <&5 >&3 & exec cat <&3' bridge`;

/** One run of rsync, through one tunnel. */
export async function receive(request: ReceiveRequest): Promise<Outcome> {
  const { broker, address, workspace, env, signal, timing, inbox, tunnels, spared } = request;
  signal.throwIfAborted();
  const args = [...mirrorArguments(spared), '--blocking-io', `--rsh=${BRIDGE}`, 'originator:./', './'];
  const rsync = await startRsync(args, workspace, env);
  rsync.child.stdout.resume();
  const id = uuid();
  let tunnel: Tunnel | undefined;
  try {
    const capabilities = await unlessAborted(within(timing.silenceMs, capabilitiesOf(rsync)), signal);
    const greeting = {
      type: 'open' as const,
      tunnel: id,
      inbox,
      capabilities: typeof capabilities === 'string' ? capabilities : '',
    };
    tunnel = new Tunnel({ broker, id, peer: address, timing, greeting });
    tunnels.set(id, tunnel);
    const bridge = rsync.child.stdio[3] as Duplex;
    void tunnel.carry(bridge, bridge);
    return await unlessAborted(outcomeOf(rsync, tunnel), signal);
  } finally {
    tunnels.delete(id);
    await Promise.all([tunnel?.close(), rsync.stop()]);
  }
}

async function capabilitiesOf({ child, exited }: Rsync): Promise<string | undefined> {
  const command = once(child.stdio[4] as Duplex, 'data').then(String, ignore);
  return /--sender -\w*e\d*\.\d*([A-Za-z]{0,32})/.exec(
    (await Promise.race([command, exited.then(ignore)])) ?? '',
  )?.[1];
}

async function outcomeOf(rsync: Rsync, tunnel: Tunnel): Promise<Outcome> {
  const breach = tunnel.broken.then((reason): Outcome => ({
    state: 'broken',
    breach: reason,
    answered: tunnel.answered,
  }));
  let theirs: string | undefined;
  const ended = tunnel.ended.then((failure) => (theirs = failure));
  const verdict = rsync.exited.then(async ({ code, words }): Promise<Outcome> => {
    // The bridge always exits with 0, so our rsync may not know that the other one failed.
    if (code === 0) await ended;
    if (theirs !== undefined) return { state: 'failed', words: `On the originator: ${theirs}` };
    return code === 0 ? { state: 'done' } : { state: 'failed', words };
  });
  return Promise.race([verdict, breach]);
}
