import { deferred, onAbort, unlessAborted, type Deferred } from '../../base/async/async.ts';
import type { Envelope } from '../../protocol/codec.ts';
import type { Address } from '../../protocol/job.ts';
import type { Reconnector } from './reconnector.ts';
import type { Session } from './session.ts';

export const VERSION_HEADER = 'gorgon-protocol';
const RESEND_MS = 500;

interface PendingMessage {
  to: Address;
  envelope: Envelope;
  confirmed: Deferred<void>;
  sentOn?: Session;
}

/** Keeps each message until the broker confirms it, and sends it again, in order, on a new connection. */
export class Outbox {
  readonly #reconnector: Reconnector;
  readonly #pending = new Set<PendingMessage>();

  constructor(reconnector: Reconnector) {
    this.#reconnector = reconnector;
    reconnector.watch(() => this.#pending.forEach((message) => this.#send(message)));
    onAbort(reconnector.closed, () =>
      this.#pending.forEach((message) => message.confirmed.reject(reconnector.closed.reason)),
    );
  }

  async publish(to: Address, envelope: Envelope, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    this.#reconnector.closed.throwIfAborted();
    const message: PendingMessage = { to, envelope, confirmed: deferred() };
    this.#pending.add(message);
    this.#send(message);
    await unlessAborted(message.confirmed.promise, signal).finally(() => this.#pending.delete(message));
  }

  #send(message: PendingMessage): void {
    const { session } = this.#reconnector;
    if (!session || message.sentOn === session || !this.#pending.has(message)) return;
    message.sentOn = session;
    const { to, envelope } = message;
    const options = { contentType: envelope.contentType, headers: { [VERSION_HEADER]: envelope.version } };
    try {
      session.publisher.publish(to.exchange, to.key, envelope.body, options, (nack: unknown) => {
        if (nack) this.#resendSoon(message, session);
        else message.confirmed.resolve();
      });
    } catch {
      // The session is closing; the next one sends it.
    }
  }

  #resendSoon(message: PendingMessage, session: Session): void {
    setTimeout(() => {
      if (message.sentOn !== session) return;
      message.sentOn = undefined;
      this.#send(message);
    }, RESEND_MS).unref();
  }
}
