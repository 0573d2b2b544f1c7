// Opens one connection to RabbitMQ, and explains why when it cannot.
import { connect, type ChannelModel, type ConfirmChannel } from 'amqplib';
import { deferred, ignore, onAbort, TIMED_OUT, within } from '../../base/async/async.ts';
import { errorCode, explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { describeConnection, type Connection } from '../../protocol/connection.ts';
import { EXCHANGES } from '../../protocol/names.ts';

const CONNECT_MS = 10_000;
const CLOSE_MS = 1000;

/** The broker was reached, and it refused the login or the vhost. */
export class AccessRefusedError extends GorgonError {}

/** One connection to RabbitMQ, from its opening to its loss. */
export interface Session {
  model: ChannelModel;
  publisher: ConfirmChannel;
  /** Resolves when the connection is lost, with the reason. */
  lost: Promise<string>;
  close: () => Promise<void>;
}

export async function openSession(connection: Connection, signal: AbortSignal): Promise<Session> {
  // amqplib only half-closes its socket, which a silent peer would leave open for good.
  const socket = new AbortController();
  const release = onAbort(signal, () => socket.abort());
  try {
    const session = await within(CONNECT_MS, handshake(connection, socket));
    if (session === TIMED_OUT) throw new Error(`no answer in ${CONNECT_MS / 1000} s`);
    return session;
  } catch (error) {
    socket.abort();
    throw connectionError(connection, error);
  } finally {
    release();
  }
}

async function handshake(connection: Connection, socket: AbortController): Promise<Session> {
  const { tls, host, port, user, password, vhost, heartbeat } = connection;
  const socketOptions = {
    ...connection.tlsOptions,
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
  const lost = deferred<string>();
  const markLost = (error?: unknown): void => lost.resolve(error ? explain(error) : 'the connection closed');
  model.on('error', markLost).on('close', markLost);
  void lost.promise.then(() => socket.abort());

  const publisher = await model.createConfirmChannel();
  // A closing connection closes its channels first; its own reason is the better one.
  publisher.on('error', markLost).on('close', () => queueMicrotask(markLost));
  await Promise.all(
    Object.values(EXCHANGES).map((name) => publisher.assertExchange(name, 'direct', { durable: true })),
  );
  const close = async (): Promise<void> => {
    // If the closing handshake fails, `markLost` destroys the socket all the same.
    await within(CLOSE_MS, model.close().catch(ignore));
    markLost();
  };
  return { model, publisher, lost: lost.promise, close };
}

function connectionError(connection: Connection, error: unknown): GorgonError {
  const where = describeConnection(connection);
  const code = errorCode(error);
  const text = explain(error) || String(code);
  if (/Handshake terminated.*ACCESS.REFUSED/.test(text)) {
    const guest = connection.user === 'guest' ? ' (RabbitMQ lets "guest" in only from its own machine)' : '';
    return new AccessRefusedError(`The broker at ${where} refused the login.`, {
      hint: `Check the user and password${guest}.`,
    });
  }
  if (/ConnectionOpenOk|ACCESS.REFUSED/.test(text)) {
    return new AccessRefusedError(
      `The broker at ${where} refused the use of the vhost "${connection.vhost}".`,
      {
        hint: 'Check that the vhost exists and that the user may configure, write and read gorgon.v1.* in it.',
      },
    );
  }
  if (connection.tls && /CERT|SELF_SIGNED|UNABLE_TO_|ERR_(TLS|SSL|OSSL)/.test(String(code))) {
    const alert = /alert [a-z ]+/.exec(text)?.[0];
    return new GorgonError(`TLS with the broker at ${where} failed (${alert ?? text.split('\n')[0]}).`, {
      hint: 'Check "connection.tls": "ca" must have signed the broker\'s certificate for this host name, and a broker may ask for "cert" and "key".',
    });
  }
  const reason =
    typeof code === 'string' && /^E[A-Z_]+$/.test(code) && !code.startsWith('ERR_')
      ? code
      : text.split('\n')[0];
  return new GorgonError(`Cannot reach the broker at ${where} (${reason}).`, {
    hint: 'Check the address, and that RabbitMQ is running.',
  });
}
