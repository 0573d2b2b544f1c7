// The asking side of `gorgon gem`. listener/upgrade is the other.
import { v4 as uuid } from 'uuid';
import { deferred, pause, repeat } from '../base/async/async.ts';
import { digestOf, pack, type PackageFiles } from '../base/package/package-files.ts';
import type { Broker } from '../broker/broker.ts';
import { COMMAND_MS, withDeadline } from '../broker/deadlines.ts';
import { oneAtATime, post } from '../broker/messaging.ts';
import { decode } from '../protocol/codec.ts';
import {
  CHUNK_BYTES,
  encodeGem,
  GEM_VERSION,
  gemReply,
  type GemOrder,
  type GemOutcome,
  type GemReply,
  type GemRequest,
  type GemState,
} from '../protocol/gem.ts';
import { addresses } from '../protocol/names.ts';
import { ownerName } from '../protocol/owner.ts';
import type { Pong } from '../protocol/ping.ts';
import { TIMING } from '../protocol/timing.ts';
import { pingCluster } from './ping.ts';

export const RESTART_MS = 20_000;
const PING_AGAIN_MS = 250;

export interface GemCommand {
  order: GemOrder;
  chunks: Buffer[];
}

export function packageCommand(files: PackageFiles): GemCommand {
  const packed = pack(files);
  const chunks = Array.from({ length: Math.ceil(packed.length / CHUNK_BYTES) }, (_, index) =>
    packed.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES),
  );
  return { order: { action: 'receive', digest: digestOf(files), chunks: chunks.length }, chunks };
}

/** Sends the command to one listener, and waits for its outcome. `onStage` is called once for each stage. */
export async function sendGemCommand(
  broker: Broker,
  listener: string,
  { order, chunks }: GemCommand,
  onStage: (stage: GemState['stage']) => void,
): Promise<GemOutcome> {
  const asker = uuid();
  const outcome = deferred<GemOutcome>();
  const over = new AbortController();
  let [silentMs, last]: [number, GemReply | undefined] = [0, undefined];
  const send = (request: GemRequest, bytes?: Buffer): Promise<void> =>
    post(broker, addresses.gem(listener), encodeGem(request, bytes), over.signal);

  function hear(reply: GemReply): void {
    const { challenge, state } = reply;
    if (state.stage !== last?.state.stage) onStage(state.stage);
    [silentMs, last] = [0, reply];
    if (state.stage === 'challenging') void send({ type: 'order', asker, challenge, by: ownerName(), order });
    else if (state.stage === 'receiving')
      void send({ type: 'chunk', asker, challenge, index: state.index }, chunks[state.index]);
    else if ('output' in state) outcome.resolve(state);
  }

  const replies = broker.subscribe([addresses.gemCaller(asker)], (envelope) => {
    const reply = decode(gemReply, envelope, GEM_VERSION);
    if (reply.ok && reply.message.listener === listener && !over.signal.aborted) hear(reply.message);
  });
  await withDeadline(broker, COMMAND_MS, replies);
  const ask = oneAtATime(() => send({ type: 'ask', asker }));
  ask();
  repeat(TIMING.status, over.signal, () => {
    silentMs += TIMING.status;
    if (silentMs < TIMING.listenerSilence) return ask();
    const output = `It gave no answer for ${silentMs / 1000} s. See its log; "gorgon gem list" shows what it runs now.`;
    outcome.resolve({ stage: 'failed', output });
  });
  return outcome.promise.finally(() => over.abort());
}

/** Waits for the listeners with these names to start anew. Returns the version of each that did in time. */
export async function awaitRestart(
  broker: Broker,
  clusterId: string,
  before: Pong[],
  names: string[],
): Promise<(string | undefined)[]> {
  const known = new Set(before.map(({ id }) => id));
  const deadline = performance.now() + RESTART_MS;
  const versions = names.map((): string | undefined => undefined);
  while (versions.includes(undefined) && performance.now() < deadline) {
    await pause(PING_AGAIN_MS);
    for (const { id, name, version } of (await pingCluster(broker, clusterId, 0)).listeners) {
      const place = names.findIndex((wanted, index) => wanted === name && versions[index] === undefined);
      if (!known.has(id) && place >= 0) versions[place] = version;
      known.add(id);
    }
  }
  return versions;
}
