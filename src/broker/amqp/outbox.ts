import { deferred, onAbort, unlessAborted, type Deferred } from '../../base/async/async.ts';
import type { Envelope } from '../../protocol/codec.ts';
import type { Address } from '../../protocol/job.ts';
import type { Link } from './link.ts';
import type { Session } from './session.ts';

export const VERSION_HEADER = 'gorgon-protocol';
const RESEND_MS = 500;

interface Letter {
  to: Address;
  envelope: Envelope;
  confirmed: Deferred<void>;
  sentOn?: Session;
}

/** Keeps each message until the broker confirms it, and sends it again, in order, on a new connection. */
export class Outbox {
  readonly #link: Link;
  readonly #letters = new Set<Letter>();

  constructor(link: Link) {
    this.#link = link;
    link.watch(() => this.#letters.forEach((letter) => this.#send(letter)));
    onAbort(link.closed, () =>
      this.#letters.forEach((letter) => letter.confirmed.reject(link.closed.reason)),
    );
  }

  async publish(to: Address, envelope: Envelope, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    this.#link.closed.throwIfAborted();
    const letter = { to, envelope, confirmed: deferred() };
    this.#letters.add(letter);
    this.#send(letter);
    await unlessAborted(letter.confirmed.promise, signal).finally(() => this.#letters.delete(letter));
  }

  #send(letter: Letter): void {
    const { session } = this.#link;
    if (!session || letter.sentOn === session || !this.#letters.has(letter)) return;
    letter.sentOn = session;
    const { to, envelope } = letter;
    const options = { contentType: envelope.contentType, headers: { [VERSION_HEADER]: envelope.version } };
    try {
      session.publisher.publish(to.exchange, to.key, envelope.body, options, (refusal: unknown) => {
        if (refusal) this.#resendSoon(letter, session);
        else letter.confirmed.resolve();
      });
    } catch {
      // The session is closing; the next one sends it.
    }
  }

  #resendSoon(letter: Letter, session: Session): void {
    setTimeout(() => {
      if (letter.sentOn !== session) return;
      letter.sentOn = undefined;
      this.#send(letter);
    }, RESEND_MS).unref();
  }
}
