// The listener's end of a sync through the broker: it tries receive.ts until the tree has arrived.
import { v4 as uuid } from 'uuid';
import { onAbort } from '../base/async/async.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { Broker, Subscription } from '../broker/broker.ts';
import { subscribeOrFail } from '../broker/deadlines.ts';
import { decode, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { addresses } from '../protocol/names.ts';
import { tunnelMessage } from '../protocol/tunnel.ts';
import { mirrorSource, type MirrorRequest } from './mirror.ts';
import { receive, type ReceiveRequest } from './receive.ts';
import { isDiskFull } from './rsync.ts';
import { unlockTree } from './tree.ts';
import { TIMING, type Timing, type Tunnel } from './tunnel.ts';

export interface PullRequest extends MirrorRequest {
  broker: Broker;
  address: Address;
  /** The source copy's id, if the job gives it. Otherwise the originator is asked. */
  copyId?: string;
  timing?: Timing;
}

const MAX_TRIES = 10;
const CHECK_NETWORK = 'Check the links from the originator and from this listener to the broker.';

/** Returns the source's id, as `mirrorSource` does. */
export async function pullSource(request: PullRequest): Promise<string> {
  try {
    return await mirrorSource(request, async (args, onOutput, has) =>
      has !== undefined && has === request.copyId ? has : transfer(request, { args, onOutput, has }),
    );
  } catch (error) {
    request.signal.throwIfAborted();
    throw error instanceof GorgonError ? error : failure(explain(error));
  }
}

async function transfer(
  request: PullRequest,
  order: Pick<ReceiveRequest, 'args' | 'onOutput' | 'has'>,
): Promise<string | undefined> {
  const { broker, signal, timing = TIMING } = request;
  const inbox = uuid();
  const tunnels = new Map<string, Tunnel>();
  const onMessage = (envelope: Envelope): void => {
    const decoded = decode(tunnelMessage, envelope);
    if (decoded.ok) tunnels.get(decoded.message.tunnel)?.onMessage(decoded.message, decoded.bytes);
  };

  const deadline = new AbortController();
  const timer = setTimeout(
    () => deadline.abort(failure('the broker is down.', CHECK_NETWORK)),
    timing.giveUpMs,
  );
  const release = onAbort(signal, () => deadline.abort(signal.reason));
  let subscription: Subscription | undefined;
  try {
    subscription = await subscribeOrFail(broker, [addresses.sync(inbox)], onMessage, deadline.signal);
    clearTimeout(timer);
    return await keepTrying({ ...request, ...order, timing, inbox, tunnels });
  } finally {
    clearTimeout(timer);
    release();
    // Nothing depends on the broker's answer.
    void subscription?.close();
  }
}

/** A fresh try keeps the files that have arrived. */
async function keepTrying(request: ReceiveRequest): Promise<string | undefined> {
  const { silenceMs, stallMs, giveUpMs } = request.timing;
  let unlocked = false;
  let silentMs = 0;
  for (let tries = 0; tries < MAX_TRIES; tries += 1) {
    const outcome = await receive(request);
    if (outcome.state === 'done') return outcome.copyId;
    if (outcome.state === 'failed') {
      if (unlocked || !outcome.errorText.includes('Permission denied'))
        throw rsyncFailure(outcome.errorText, request);
      // An earlier job may have left a folder that even its owner cannot enter.
      unlockTree(request.workspace);
      unlocked = true;
      continue;
    }
    if (outcome.reason === 'stalled') throw failure(`rsync has moved nothing for ${stallMs / 1000} s.`);
    if (outcome.answered) silentMs = 0;
    if (outcome.reason === 'silent') silentMs += silenceMs;
    if (silentMs >= giveUpMs) {
      throw failure(`the originator has not answered for ${silentMs / 1000} s.`, CHECK_NETWORK);
    }
  }
  throw failure(`the transfer broke off ${MAX_TRIES} times.`, CHECK_NETWORK);
}

function rsyncFailure(errorText: string, { workspace }: ReceiveRequest): GorgonError {
  const hint = `Make room for ${workspace}, or leave large files out with job.sync.exclude.`;
  return failure(errorText, isDiskFull(errorText) ? hint : undefined);
}

function failure(cause: string, hint?: string): GorgonError {
  return new GorgonError(`Could not sync the source: ${cause}`, { kind: 'sync', hint });
}
