// Opens one connection to RabbitMQ, through whichever of its nodes answers.
import { connect, type ChannelModel, type ConfirmChannel } from 'amqplib';
import { deferred, ignore, onAbort, pause, TIMED_OUT, within } from '../../base/async/async.ts';
import type { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { BrokerNode } from '../../protocol/connection.ts';
import { EXCHANGES } from '../../protocol/names.ts';
import { combined, connectionError, RefusedError } from './errors.ts';
import { openConfirmChannel } from './pipeline.ts';
// oxlint-disable-next-line import/no-unassigned-import -- loading it wraps the handshake.
import './reply-text.ts';

const CONNECT_MS = 10_000;
/** A node that is silent for this long is still waited for, but the next is tried beside it. */
const NEXT_NODE_MS = 1000;
/** Once a node has refused, the silent ones get only this long. */
const AFTER_REFUSAL_MS = 3000;
const CLOSE_MS = 1000;

/** One connection to RabbitMQ, from its opening to its loss. */
export interface Session {
  node: BrokerNode;
  model: ChannelModel;
  publisher: ConfirmChannel;
  /** Resolves when the connection is lost, with the error. */
  lost: Promise<unknown>;
  /** Resolves once the broker has read all that was published before. Rejects if the connection is lost. */
  roundTrip: () => Promise<unknown>;
  close: () => Promise<void>;
}

/** Tries the nodes in turn. Throws a GorgonError if none lets it in. */
export async function openSession(nodes: BrokerNode[], signal: AbortSignal): Promise<Session> {
  const over = new AbortController();
  const release = onAbort(signal, () => over.abort());
  const errors: GorgonError[] = [];
  let opened: Session | undefined;
  let impatience: NodeJS.Timeout | undefined;

  async function tryNode(node: BrokerNode, index: number): Promise<void> {
    // amqplib only half-closes its socket, which a silent peer would leave open for good.
    const socket = new AbortController();
    const keep = onAbort(over.signal, () => socket.abort());
    try {
      const session = await within(CONNECT_MS, handshake(node, socket));
      if (session === TIMED_OUT) throw new Error(`no answer in ${CONNECT_MS / 1000} s`);
      over.signal.throwIfAborted();
      keep();
      opened = session;
      over.abort();
    } catch (error) {
      socket.abort();
      errors[index] = connectionError(node, error);
      if (errors[index] instanceof RefusedError)
        impatience ??= setTimeout(() => over.abort(), AFTER_REFUSAL_MS);
    }
  }

  const tries: Promise<void>[] = [];
  for (const [index, node] of nodes.entries()) {
    const last = tries.at(-1);
    if (last) await Promise.race([last, pause(NEXT_NODE_MS, over.signal)]);
    if (last && over.signal.aborted) break;
    tries.push(tryNode(node, index));
  }
  await Promise.all(tries);
  clearTimeout(impatience);
  release();
  if (opened) return opened;
  throw combined(errors);
}

async function handshake(node: BrokerNode, socket: AbortController): Promise<Session> {
  const { tls, host, port, user, password, vhost, heartbeat } = node;
  const socketOptions = {
    ...node.tlsOptions,
    noDelay: true,
    signal: socket.signal,
    clientProperties: { connection_name: 'gorgon' },
  };
  const model = await connect(
    {
      protocol: tls ? 'amqps' : 'amqp',
      hostname: host,
      port,
      username: user,
      password,
      vhost: encodeURIComponent(vhost),
      heartbeat,
    },
    socketOptions,
  );
  const lost = deferred<unknown>();
  const markLost = (error?: unknown): void => lost.resolve(error ?? 'the connection closed');
  model.on('error', markLost).on('close', markLost);
  void lost.promise.then(() => socket.abort());

  const preparing = openPublisher(model, markLost);
  // When the broker closes the connection, a call fails with "Channel ended", and the loss has the reason.
  const publisher = await preparing.catch(async (error: unknown) => {
    markLost(error);
    throw await lost.promise;
  });
  const close = async (): Promise<void> => {
    // If the closing handshake fails, `markLost` destroys the socket all the same.
    await within(CLOSE_MS, model.close().catch(ignore));
    markLost();
  };
  const roundTrip = (): Promise<unknown> => publisher.checkExchange(EXCHANGES.jobs);
  return { node, model, publisher, lost: lost.promise, roundTrip, close };
}

async function openPublisher(
  model: ChannelModel,
  markLost: (error?: unknown) => void,
): Promise<ConfirmChannel> {
  const publisher = openConfirmChannel(model);
  // A closing connection closes its channels first; its own reason is the better one.
  publisher.on('error', markLost).on('close', () => queueMicrotask(markLost));
  await Promise.all(
    Object.values(EXCHANGES).map((name) => publisher.assertExchange(name, 'direct', { durable: true })),
  );
  return publisher;
}
