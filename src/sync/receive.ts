// One try of a sync: runs the listener's rsync, with a tunnel in place of ssh.
import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { v4 as uuid } from 'uuid';
import { deferred, ignore, unlessAborted, within } from '../base/async/async.ts';
import type { Broker } from '../broker/broker.ts';
import type { Address } from '../protocol/job.ts';
import { readOutput, startRsync, type Rsync } from './rsync.ts';
import { Tunnel, type BreakReason, type Ending, type Timing } from './tunnel.ts';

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
  /** rsync's arguments, but for where it copies from and to. */
  args: string[];
  /** The id of the source copy that the workspace has. If the originator's is the same, nothing is sent. */
  has: string | undefined;
  onOutput: (text: string) => void;
}

export type Outcome =
  | { state: 'done'; copyId: string | undefined }
  | { state: 'failed'; errorText: string }
  | { state: 'broken'; reason: BreakReason; answered: boolean };

/**
 * rsync runs this in place of ssh. It reports on descriptor 4 the command that rsync wanted run, and
 * joins rsync's pipes to descriptor 3. Both lead to this process. A shell starts far sooner than Node.
 */
const BRIDGE = `sh -c 'echo "$*" >&4; exec 5<&0 2>&-; cat <&5 >&3 & exec cat <&3' bridge`;

/** The last line of `--stats`. rsync prints it when all is in place, and then sleeps 20 ms before it exits. */
const LAST_LINE = /^total size is [\d,.]+ +speedup is [\d,.]+\n$/m;

/** One run of rsync, through one tunnel. */
export async function receive(request: ReceiveRequest): Promise<Outcome> {
  const { broker, address, workspace, env, signal, timing, inbox, tunnels, has, onOutput } = request;
  signal.throwIfAborted();
  const args = [...request.args, '--blocking-io', `--rsh=${BRIDGE}`, 'originator:./', './'];
  const rsync = await startRsync(args, workspace, env);
  const id = uuid();
  const summedUp = deferred();
  const outputRead = readOutput(rsync, (text) => {
    onOutput(text);
    if (LAST_LINE.test(text)) summedUp.resolve();
  });
  let tunnel: Tunnel | undefined;
  let isLeaving = false;
  try {
    const capabilities = await unlessAborted(within(timing.silenceMs, capabilitiesOf(rsync)), signal);
    const openMessage = {
      type: 'open' as const,
      tunnel: id,
      inbox,
      has,
      capabilities: typeof capabilities === 'string' ? capabilities : '',
    };
    tunnel = new Tunnel({ broker, id, peer: address, timing, openMessage });
    tunnels.set(id, tunnel);
    const bridge = rsync.child.stdio[3] as Duplex;
    void tunnel.pipe(bridge, bridge);
    const ending = outcomeOf(rsync, tunnel);
    const whole = isWhole(rsync, tunnel, has, summedUp.promise);
    isLeaving = await unlessAborted(Promise.race([whole, ending.then(() => false)]), signal);
    if (isLeaving) return { state: 'done', copyId: (await tunnel.ended).copyId };
    const outcome = await unlessAborted(ending, signal);
    if (outcome.state === 'done') await unlessAborted(outputRead, signal);
    return outcome;
  } finally {
    tunnels.delete(id);
    if (isLeaving) void within(timing.pulseMs, rsync.exited).then(rsync.stop);
    await Promise.all([tunnel?.close(), isLeaving || rsync.stop()]);
  }
}

/** Whether nothing need be sent, or both ends have finished without a complaint. If not, the exit code decides. */
async function isWhole(
  rsync: Rsync,
  tunnel: Tunnel,
  has: string | undefined,
  summedUp: Promise<void>,
): Promise<boolean> {
  const { failure, copyId } = await tunnel.ended;
  if (has !== undefined && has === copyId) return true;
  await summedUp;
  // An error is written before the summary, but its pipe may be read second.
  await nextTurn();
  return failure === undefined && !rsync.hasComplained();
}

/** The protocol options that our rsync offers, from the command that it gave the bridge. */
async function capabilitiesOf({ child, exited }: Rsync): Promise<string | undefined> {
  // If the pipe fails, rsync has gone, and its exit code says why.
  const command = once(child.stdio[4] as Duplex, 'data').then(String, ignore);
  return /--sender -\w*e\d*\.\d*([A-Za-z]{0,32})/.exec(
    (await Promise.race([command, exited.then(ignore)])) ?? '',
  )?.[1];
}

async function outcomeOf(rsync: Rsync, tunnel: Tunnel): Promise<Outcome> {
  const broken = tunnel.broken.then((reason): Outcome => ({
    state: 'broken',
    reason,
    answered: tunnel.answered,
  }));
  let remote: Ending = {};
  const ended = tunnel.ended.then((ending) => (remote = ending));
  const finished = rsync.exited.then(async ({ code, errorText }): Promise<Outcome> => {
    // The bridge always exits with 0, so our rsync may not know that the other one failed.
    if (code === 0) await ended;
    if (remote.failure !== undefined)
      return { state: 'failed', errorText: `On the originator: ${remote.failure}` };
    return code === 0 ? { state: 'done', copyId: remote.copyId } : { state: 'failed', errorText };
  });
  return Promise.race([finished, broken]);
}
