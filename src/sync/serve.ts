// The originator's end of a sync through the broker: one sending rsync for each listener that asks.
import { deferred, ignore, onAbort } from '../base/async/async.ts';
import { explain } from '../base/errors/gorgon-error.ts';
import type { Broker } from '../broker/broker.ts';
import { decode, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { addresses } from '../protocol/names.ts';
import { tunnelMessage } from '../protocol/tunnel.ts';
import { EXACT_COPY, startRsync, type Rsync } from './rsync.ts';
import { TIMING, Tunnel, type Timing } from './tunnel.ts';

export interface ServeRequest {
  broker: Broker;
  address: Address;
  /** The source copy. Listeners that ask before it is ready wait for it. Without an id, each one syncs. */
  copy: Promise<{ folder: string; id?: string }>;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  timing?: Timing;
}

/**
 * Lets any number of listeners read the source copy, until it is closed or the signal aborts. It does not wait
 * for the broker: listeners ask until they are answered, and the job notices an outage or a refusal.
 */
export function serveSource(request: ServeRequest): { close: () => Promise<void> } {
  const { broker, address, signal, timing = TIMING } = request;
  const open = new Map<string, { tunnel: Tunnel; stop: () => void; done: Promise<void> }>();
  // An open message that arrives twice must not start a second rsync.
  const seen = new Set<string>();
  let closing: Promise<void> | undefined;
  // If the copy fails, `serveOne` tells each listener that asks.
  request.copy.catch(ignore);

  const onMessage = (envelope: Envelope): void => {
    const decoded = decode(tunnelMessage, envelope);
    if (!decoded.ok || closing) return;
    const { message, bytes } = decoded;
    const id = message.tunnel;
    if (message.type === 'open' && !seen.has(id)) {
      seen.add(id);
      const tunnel = new Tunnel({ broker, id, peer: addresses.sync(message.inbox), timing });
      const closed = deferred<undefined>();
      const stop = (): void => closed.resolve(undefined);
      void tunnel.broken.then(stop);
      const done = serveOne(request, tunnel, message, closed.promise);
      open.set(id, { tunnel, stop, done: done.finally(() => open.delete(id)) });
    }
    open.get(id)?.tunnel.onMessage(message, bytes);
  };
  const over = new AbortController();
  // Subscribing fails only when this or the broker is closed first.
  const subscribing = broker.subscribe([address], onMessage, over.signal).catch(ignore);

  const shutDown = async (): Promise<void> => {
    const sessions = [...open.values()];
    for (const { stop } of sessions) stop();
    over.abort();
    // Nothing depends on the broker's answer.
    void subscribing.then((subscription) => subscription?.close());
    await Promise.all(sessions.map(({ done }) => done));
  };
  const close = (): Promise<void> => (closing ??= shutDown());
  const release = onAbort(signal, () => void close());
  return { close: () => close().finally(release) };
}

async function serveOne(
  { copy, env }: ServeRequest,
  tunnel: Tunnel,
  { capabilities, has }: { capabilities: string; has?: string },
  closed: Promise<undefined>,
): Promise<void> {
  // `--sender` only reads, and the path is ours. The capabilities let both ends agree on a fast checksum.
  const args = ['--server', '--sender', EXACT_COPY + (capabilities && `e.${capabilities}`), '.', './'];
  let rsync: Rsync | undefined;
  try {
    const ready = await Promise.race([copy, closed]);
    const copyId = ready?.id;
    if (has !== undefined && has === copyId) void tunnel.end({ copyId });
    else if (ready) {
      rsync = await startRsync(args, ready.folder, env);
      void Promise.all([rsync.exited, tunnel.pipe(rsync.child.stdout, rsync.child.stdin)]).then(([exit]) =>
        tunnel.end(exit.code === 0 ? { copyId } : { failure: exit.errorText }),
      );
    }
  } catch (error) {
    void tunnel.end({ failure: explain(error) });
  }
  // Pulses go on after the end, so that the listener notices if the last message was lost.
  await closed;
  await Promise.all([tunnel.close(), rsync?.stop()]);
}
