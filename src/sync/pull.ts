import { v4 as uuid } from 'uuid';
import { onAbort, within } from '../base/async/async.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { Broker, Subscription } from '../broker/broker.ts';
import { decode, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { addresses } from '../protocol/names.ts';
import { tunnelMessage } from '../protocol/tunnel.ts';
import { receive, type ReceiveRequest } from './receive.ts';
import { unlockTree } from './tree.ts';
import { TIMING, type Timing, type Tunnel } from './tunnel.ts';
import { prepareWorkspace } from './workspace.ts';

export interface PullRequest {
  broker: Broker;
  address: Address;
  workspace: string;
  /** The snapshot holds the dependencies, so those of an earlier install go. */
  withDependencies: boolean;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  timing?: Timing;
}

const MOST_TRIES = 10;
const CHECK_LINKS = 'Check the links from the originator and from this listener to the broker.';

/** Makes the workspace equal to the snapshot, but for what installs added, virtualenvs and caches. */
export async function pullSource(request: PullRequest): Promise<void> {
  const { broker, workspace, signal, timing = TIMING } = request;
  const inbox = uuid();
  const tunnels = new Map<string, Tunnel>();
  const hear = (envelope: Envelope): void => {
    const decoded = decode(tunnelMessage, envelope);
    if (decoded.ok) tunnels.get(decoded.message.tunnel)?.hear(decoded.message, decoded.bytes);
  };

  const patience = new AbortController();
  const timer = setTimeout(
    () => patience.abort(failure('the broker is down.', CHECK_LINKS)),
    timing.patienceMs,
  );
  const release = onAbort(signal, () => patience.abort(signal.reason));
  let subscription: Subscription | undefined;
  try {
    subscription = await broker.subscribe([addresses.sync(inbox)], hear, patience.signal);
    clearTimeout(timer);
    const spared = await prepareWorkspace(workspace, request.withDependencies);
    await keepTrying({ ...request, timing, inbox, tunnels, spared });
  } catch (error) {
    signal.throwIfAborted();
    throw error instanceof GorgonError ? error : failure(explain(error));
  } finally {
    clearTimeout(timer);
    release();
    if (subscription) await within(timing.pulseMs, subscription.close());
  }
}

/** A fresh try keeps the files that have arrived. */
async function keepTrying(request: ReceiveRequest): Promise<void> {
  const { silenceMs, stallMs, patienceMs } = request.timing;
  let unlocked = false;
  let silentMs = 0;
  for (let tries = 0; tries < MOST_TRIES; tries += 1) {
    const outcome = await receive(request);
    if (outcome.state === 'done') return;
    if (outcome.state === 'failed') {
      if (unlocked || !outcome.words.includes('Permission denied'))
        throw rsyncFailure(outcome.words, request);
      // An earlier job may have left a folder that even its owner cannot enter.
      unlockTree(request.workspace);
      unlocked = true;
      continue;
    }
    if (outcome.breach === 'stalled') throw failure(`rsync has moved nothing for ${stallMs / 1000} s.`);
    if (outcome.answered) silentMs = 0;
    if (outcome.breach === 'silent') silentMs += silenceMs;
    if (silentMs >= patienceMs) {
      throw failure(`the originator has not answered for ${silentMs / 1000} s.`, CHECK_LINKS);
    }
  }
  throw failure(`the transfer broke off ${MOST_TRIES} times.`, CHECK_LINKS);
}

function rsyncFailure(words: string, { workspace }: ReceiveRequest): GorgonError {
  const full = /No space left|quota exceeded/i.test(words);
  const hint = `Make room for ${workspace}, or leave large files out with job.sync.exclude.`;
  return failure(words, full ? hint : undefined);
}

function failure(cause: string, hint?: string): GorgonError {
  return new GorgonError(`Could not sync the source: ${cause}`, { kind: 'sync', hint });
}
