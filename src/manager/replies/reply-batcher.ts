import { deferred } from '../../base/async/async.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Broker } from '../../broker/broker.ts';
import { batch, encode, type Envelope } from '../../protocol/codec.ts';
import type { Address } from '../../protocol/job.ts';
import type { Reply } from '../../protocol/messages.ts';

const BATCH_BYTES = LIMITS.messageBytes / 4;
/** Further replies wait until one of these is confirmed, and then go together. */
const MOST_UNCONFIRMED = 2;

/** A manager's replies, in order. Those of many busy slots share a message, which is what a broker counts. */
export class ReplyBatcher {
  readonly #broker: Broker;
  readonly #to: Address;
  readonly #working: AbortSignal;
  #waiting: Envelope[] = [];
  #bytes = 0;
  #confirmed = deferred();
  #unconfirmed = 0;

  constructor(broker: Broker, to: Address, working: AbortSignal) {
    this.#broker = broker;
    this.#to = to;
    this.#working = working;
  }

  alone(reply: Reply, signal: AbortSignal, bytes?: Buffer): Promise<void> {
    this.#flush();
    return this.#broker.publish(this.#to, encode(reply, bytes), signal);
  }

  /** May share a message with other replies. It fails once the slots have been told to stop. */
  together(reply: Reply): Promise<void> {
    const envelope = encode(reply);
    if (this.#bytes + envelope.body.length > BATCH_BYTES) this.#flush();
    this.#bytes += envelope.body.length + 1;
    if (this.#waiting.push(envelope) === 1)
      setImmediate(() => this.#unconfirmed < MOST_UNCONFIRMED && this.#flush());
    return this.#confirmed.promise;
  }

  #flush(): void {
    const [waiting, confirmed] = [this.#waiting, this.#confirmed];
    const [first, second] = waiting;
    if (!first) return;
    [this.#waiting, this.#bytes, this.#confirmed] = [[], 0, deferred()];
    this.#unconfirmed++;
    void this.#broker
      .publish(this.#to, second ? batch(waiting) : first, this.#working)
      .then(confirmed.resolve, confirmed.reject)
      .then(() => {
        this.#unconfirmed--;
        this.#flush();
      });
  }
}
