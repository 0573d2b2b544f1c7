import { setImmediate as nextTurn } from 'node:timers/promises';
import { deferred, ignore } from '../../base/async/async.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Broker } from '../../broker/broker.ts';
import { batch, encode, type Envelope } from '../../protocol/codec.ts';
import type { Address } from '../../protocol/job.ts';
import type { Reply } from '../../protocol/messages.ts';

const BATCH_BYTES = LIMITS.messageBytes / 4;
/** Further replies wait until one of these is confirmed, and then go together. Not so for a far broker. */
const MOST_UNCONFIRMED = 2;
/** A broker is far if none of at least this many confirms came this soon. */
const FAR = { confirms: 3, ms: 3 };
/** The turns of the event loop after which a reply is past this class, amqplib and the socket. */
const TURNS_TO_SOCKET = 3;

/** A manager's replies, in order. Those of many busy slots share a message, which is what a broker counts. */
export class ReplyBatcher {
  readonly #broker: Broker;
  readonly #to: Address;
  readonly #working: AbortSignal;
  #waiting: Envelope[] = [];
  #bytes = 0;
  #confirmed = deferred();
  #unconfirmed = 0;
  #confirms = 0;
  #quickestMs = Infinity;

  constructor(broker: Broker, to: Address, working: AbortSignal) {
    this.#broker = broker;
    this.#to = to;
    this.#working = working;
  }

  /** Whether the broker is connected, and so far away that a round trip is worth saving. */
  get isFar(): boolean {
    return this.#confirms >= FAR.confirms && this.#quickestMs > FAR.ms && this.#broker.state().state === 'up';
  }

  alone(reply: Reply, signal: AbortSignal, bytes?: Buffer): Promise<void> {
    this.#flush();
    return this.#publish(encode(reply, bytes), signal);
  }

  /** May share a message with other replies. It fails once the slots have been told to stop. */
  together(reply: Reply): Promise<void> {
    const envelope = encode(reply);
    if (this.#bytes + envelope.body.length > BATCH_BYTES) this.#flush();
    this.#bytes += envelope.body.length + 1;
    if (this.#waiting.push(envelope) === 1)
      setImmediate(() => (this.#unconfirmed < MOST_UNCONFIRMED || this.isFar) && this.#flush());
    return this.#confirmed.promise;
  }

  /** Like `together`, but for a far broker it resolves as soon as the reply has left this process. */
  async onItsWay(reply: Reply): Promise<void> {
    if (!this.isFar) return this.together(reply);
    // It fails only once the slots have been told to stop, which is checked below.
    this.together(reply).catch(ignore);
    for (let turn = 0; turn < TURNS_TO_SOCKET; turn++) await nextTurn();
    this.#working.throwIfAborted();
  }

  async #publish(envelope: Envelope, signal: AbortSignal): Promise<void> {
    const began = performance.now();
    await this.#broker.publish(this.#to, envelope, signal);
    this.#confirms++;
    this.#quickestMs = Math.min(this.#quickestMs, performance.now() - began);
  }

  #flush(): void {
    const [waiting, confirmed] = [this.#waiting, this.#confirmed];
    const [first, second] = waiting;
    if (!first) return;
    [this.#waiting, this.#bytes, this.#confirmed] = [[], 0, deferred()];
    this.#unconfirmed++;
    void this.#publish(second ? batch(waiting) : first, this.#working)
      .then(confirmed.resolve, confirmed.reject)
      .then(() => {
        this.#unconfirmed--;
        this.#flush();
      });
  }
}
