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
  /** Listeners that come before it is ready wait for it. */
  folder: Promise<string>;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  timing?: Timing;
}

/** Lets any number of listeners read the snapshot, until it is closed or the signal aborts. */
export async function serveSource(request: ServeRequest): Promise<{ close: () => Promise<void> }> {
  const { broker, address, signal, timing = TIMING } = request;
  const open = new Map<string, { tunnel: Tunnel; leave: () => void; done: Promise<void> }>();
  // A doubled greeting must not start a second rsync.
  const seen = new Set<string>();
  let closing: Promise<void> | undefined;
  // Each listener that asks is told of a failure.
  request.folder.catch(ignore);

  const hear = (envelope: Envelope): void => {
    const decoded = decode(tunnelMessage, envelope);
    if (!decoded.ok || closing) return;
    const { message, bytes } = decoded;
    const id = message.tunnel;
    if (message.type === 'open' && !seen.has(id)) {
      seen.add(id);
      const tunnel = new Tunnel({ broker, id, peer: addresses.sync(message.inbox), timing });
      const left = deferred();
      void tunnel.broken.then(() => left.resolve());
      const done = serveOne(request, tunnel, message.capabilities, left.promise);
      open.set(id, { tunnel, leave: left.resolve, done: done.finally(() => open.delete(id)) });
    }
    open.get(id)?.tunnel.hear(message, bytes);
  };
  const subscription = await broker.subscribe([address], hear, signal);

  const shutDown = async (): Promise<void> => {
    const sessions = [...open.values()];
    for (const { leave } of sessions) leave();
    await Promise.all([subscription.close(), ...sessions.map(({ done }) => done)]);
  };
  const close = (): Promise<void> => (closing ??= shutDown());
  const release = onAbort(signal, () => void close());
  return { close: () => close().finally(release) };
}

async function serveOne(
  { folder, env }: ServeRequest,
  tunnel: Tunnel,
  capabilities: string,
  left: Promise<void>,
): Promise<void> {
  // `--sender` only reads, and the path is ours. The capabilities let both ends agree on a fast checksum.
  const args = ['--server', '--sender', EXACT_COPY + (capabilities && `e.${capabilities}`), '.', './'];
  let rsync: Rsync | undefined;
  try {
    const ready = await Promise.race([folder, left]);
    if (typeof ready === 'string') {
      rsync = await startRsync(args, ready, env);
      void Promise.all([rsync.exited, tunnel.carry(rsync.child.stdout, rsync.child.stdin)]).then(([exit]) =>
        tunnel.end(exit.code === 0 ? undefined : exit.words),
      );
    }
  } catch (error) {
    void tunnel.end(explain(error));
  }
  // Pulses go on after the end, so that the listener notices if the last message was lost.
  await left;
  await Promise.all([tunnel.close(), rsync?.stop()]);
}
