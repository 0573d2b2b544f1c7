// Turns amqplib's errors into messages that keep the broker's own words, and say what to do.
import { errorCode, explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { describeNode, type BrokerNode } from '../../protocol/connection.ts';

/** The broker was reached, and it said no. */
export class RefusedError extends GorgonError {}

/** RabbitMQ begins its reply text with the name of the reply code. */
const REFUSAL = /\b(?:ACCESS_REFUSED|NOT_ALLOWED|PRECONDITION_FAILED|RESOURCE_ERROR) - .*?(?=\.?"?$)/m;
/** These close a consumer's channel, and the next channel is let in. */
const LATE_ACK = /delivery acknowledgement|unknown delivery tag/;
/** amqplib keeps to the broker's `channel_max` by itself, so the broker has no words for that. */
const NO_CHANNELS = 'No channels left to allocate';

const PERMISSIONS = 'the user may configure, write and read gorgon.v1.*';
const LIMITS = "Raise the broker's limit. Gorgon's docs/reference/broker.md says what a fleet needs.";

/** Undefined unless the error is a refusal. `opening`: it came while the connection was being opened. */
export function refusalOf(node: BrokerNode, error: unknown, opening = false): RefusedError | undefined {
  const text = explain(error);
  const words = text === NO_CHANNELS ? 'its channel_max is reached' : REFUSAL.exec(text)?.[0];
  if (words === undefined || LATE_ACK.test(words)) return undefined;
  const refused = (what: string, hint: string): RefusedError =>
    new RefusedError(`The broker at ${describeNode(node)} refused ${what}: ${words}.`, { hint });

  if (/\b(limit|maximum|channel_max|max size)\b/.test(words.replaceAll(/'[^']*'/g, '')))
    return refused(opening ? 'the connection' : 'a request', LIMITS);
  if (text.startsWith('Handshake terminated')) {
    const guest = node.user === 'guest' ? ' (RabbitMQ lets "guest" in only from its own machine)' : '';
    return refused('the login', `Check the user and password${guest}.`);
  }
  if (opening && words.startsWith('NOT_ALLOWED'))
    return refused(
      `the use of the vhost "${node.vhost}"`,
      `Check that the vhost exists and that ${PERMISSIONS} in it.`,
    );
  if (words.startsWith('ACCESS_REFUSED'))
    return refused('a request', `Check that ${PERMISSIONS} in the vhost "${node.vhost}".`);
  return refused('a request', "See RabbitMQ's log.");
}

/** Why a connection could not be opened. */
export function connectionError(node: BrokerNode, error: unknown): GorgonError {
  const refusal = refusalOf(node, error, true);
  if (refusal) return refusal;
  const where = describeNode(node);
  const code = errorCode(error);
  const text = explain(error) || String(code);
  if (node.tls && /CERT|SELF_SIGNED|UNABLE_TO_|ERR_(TLS|SSL|OSSL)/.test(String(code))) {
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

/** One error for a list of nodes. A refusal holds for the whole cluster, so it says the most. */
export function combined(errors: GorgonError[]): GorgonError {
  const hint = [...new Set(errors.map((error) => error.hint))].join(' ');
  return (
    errors.find((error) => error instanceof RefusedError) ??
    new GorgonError(errors.map(({ message }) => message).join(' '), { hint })
  );
}
