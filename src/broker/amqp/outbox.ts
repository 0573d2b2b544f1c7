import { deferred, ignore, onAbort, unlessAborted, type Deferred } from '../../base/async/async.ts';
import type { Envelope } from '../../protocol/codec.ts';
import type { Address } from '../../protocol/job.ts';
import type { Reconnector } from './reconnector.ts';
import type { Session } from './session.ts';

export const VERSION_HEADER = 'gorgon-protocol';
const OVERDUE_MS = 1000;

interface PendingMessage {
  to: Address;
  envelope: Envelope;
  persistent: boolean | undefined;
  taken: Deferred<void>;
  sentOn?: Session;
}

/**
 * Keeps each message until the broker has taken it, and sends it again, in order, on a new connection.
 *
 * While a queue on a lost node is still bound to an address, RabbitMQ delivers to the other queues there, but
 * answers with a nack or, if that node is silent, not at all. So a nack counts as taken, and so does a message
 * that the broker is known to have read. If it reached nobody, it is lost like any other that a broker drops.
 */
export class Outbox {
  readonly #reconnector: Reconnector;
  readonly #pending = new Set<PendingMessage>();
  #checking = false;

  constructor(reconnector: Reconnector) {
    this.#reconnector = reconnector;
    reconnector.onSession(() => this.#pending.forEach((message) => this.#send(message)));
    onAbort(reconnector.closed, () =>
      this.#pending.forEach((message) => message.taken.reject(reconnector.closed.reason)),
    );
  }

  async publish(
    to: Address,
    envelope: Envelope,
    signal: AbortSignal | undefined,
    persistent?: true,
  ): Promise<void> {
    signal?.throwIfAborted();
    this.#reconnector.closed.throwIfAborted();
    const message: PendingMessage = { to, envelope, persistent, taken: deferred() };
    this.#pending.add(message);
    this.#send(message);
    await unlessAborted(message.taken.promise, signal).finally(() => this.#pending.delete(message));
  }

  #send(message: PendingMessage): void {
    const { session } = this.#reconnector;
    if (!session) return;
    const { to, envelope, persistent } = message;
    const options = {
      contentType: envelope.contentType,
      persistent,
      headers: { [VERSION_HEADER]: envelope.version },
    };
    try {
      session.publisher.publish(to.exchange, to.key, envelope.body, options, (error: unknown) => {
        // amqplib also fails each unconfirmed message as its channel closes.
        if (!error || (error instanceof Error && error.message === 'message nacked')) message.taken.resolve();
      });
      message.sentOn = session;
      this.#checkSoon();
    } catch {
      // The session is closing; the next one sends it.
    }
  }

  /** Looks for messages that the broker has read, and has left unconfirmed. */
  #checkSoon(): void {
    if (this.#checking || this.#pending.size === 0) return;
    this.#checking = true;
    const earlier = [...this.#pending];
    setTimeout(() => {
      // If the connection is lost, the messages are sent again.
      void this.#settleIfRead(earlier)
        .catch(ignore)
        .then(() => {
          this.#checking = false;
          if (this.#reconnector.session) this.#checkSoon();
        });
    }, OVERDUE_MS).unref();
  }

  async #settleIfRead(messages: PendingMessage[]): Promise<void> {
    const { session } = this.#reconnector;
    if (!session || !messages.some((message) => this.#pending.has(message))) return;
    const sent = [...this.#pending].filter(({ sentOn }) => sentOn === session);
    await session.roundTrip();
    for (const { taken } of sent) taken.resolve();
  }
}
