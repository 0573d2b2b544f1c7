import { mkdir } from 'node:fs/promises';
import { v4 as uuid } from 'uuid';
import type { Broker, Subscription } from '../broker/broker.ts';
import { explain, GorgonError } from '../errors/gorgon-error.ts';
import { decode, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { addresses } from '../protocol/names.ts';
import { tunnelMessage } from '../protocol/tunnel.ts';
import { onAbort, within } from '../waiting/waiting.ts';
import { isIntact, readInstalls, writeInstalls } from './installed.ts';
import { receive, type ReceiveRequest } from './receive.ts';
import { unlockTree } from './tree.ts';
import { TIMING, type Timing, type Tunnel } from './tunnel.ts';
import { virtualenvPatterns } from './virtualenvs.ts';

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

const FRAMEWORK_CACHES = ['node_modules/.cache/', 'node_modules/.vite/'];
const MOST_TRIES = 10;
const CHECK_LINKS = 'Check the links from the originator and from this listener to the broker.';

/** Makes the workspace equal to the snapshot, but for what installs added, virtualenvs and caches. */
export async function pullSnapshot(request: PullRequest): Promise<void> {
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
    await mkdir(workspace, { recursive: true, mode: 0o700 });
    if (request.withDependencies) await writeInstalls(workspace, []);
    await keepTrying({ ...request, timing, inbox, tunnels, spared: await sparedIn(workspace) });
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

/** A product that a job has changed is not spared: it goes, and the install runs again. */
async function sparedIn(workspace: string): Promise<string[]> {
  const products = (await readInstalls(workspace)).flatMap((install) => install.products);
  const patterns = products
    .filter((product) => isIntact(workspace, product))
    .flatMap(({ path, stamp }) => {
      // `?` stands for each byte that is special to rsync or cannot be put in an argument.
      const pattern = `/${path.replaceAll(/[^ -~]|[*[\\]/g, '?')}`;
      return stamp === undefined && path.endsWith('node_modules') ? [pattern, `${pattern}/**`] : [pattern];
    });
  return [...FRAMEWORK_CACHES, ...virtualenvPatterns(workspace), ...patterns];
}

function rsyncFailure(words: string, { workspace }: ReceiveRequest): GorgonError {
  const full = /No space left|quota exceeded/i.test(words);
  const hint = `Make room for ${workspace}, or leave large files out with job.sync.exclude.`;
  return failure(words, full ? hint : undefined);
}

function failure(cause: string, hint?: string): GorgonError {
  return new GorgonError(`Could not sync the source: ${cause}`, { kind: 'sync', hint });
}
