// The listener's side of `gorgon gem`. This file takes the orders. installer.ts puts a version into store.ts
// and gives it a trial.ts, and at the next start version-switch.ts runs it.
import { v4 as uuid } from 'uuid';
import { ignore, repeat, within } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import type { Broker } from '../../broker/broker.ts';
import { post } from '../../broker/messaging.ts';
import { decode, type Envelope } from '../../protocol/codec.ts';
import {
  CHUNK_BYTES,
  encodeGem,
  GEM_VERSION,
  gemRequest,
  type GemOrder,
  type GemOutcome,
  type GemState,
} from '../../protocol/gem.ts';
import { addresses } from '../../protocol/names.ts';
import { TIMING } from '../../protocol/timing.ts';
import type { Listener } from '../listener.ts';
import { describeVersions, planChange, type Installer } from './installer.ts';

const MOST_CALLS = 100;
const FINAL_FLUSH_MS = 5000;

/** One `gorgon gem` command, as this listener knows it. */
interface Call {
  asker: string;
  /** Good for one order, so a recorded one does nothing. */
  challenge: string;
  state: GemState;
  order?: GemOrder;
  by?: string;
  chunks: Buffer[];
  silentMs: number;
}

export interface UpgradeOptions extends Installer {
  broker: Broker;
  logger: Logger;
  /** Must stop the listener from taking another job before it returns. */
  restart: () => void;
}

/** Takes the orders of `gorgon gem`, one change at a time. */
export class UpgradeHandler {
  readonly #listener: Listener;
  readonly #options: UpgradeOptions;
  readonly #calls = new Map<string, Call>();
  #changing: Call | undefined;
  #restarts = false;
  #work: Promise<void> = Promise.resolve();

  constructor(listener: Listener, options: UpgradeOptions) {
    const { broker, signal } = options;
    this.#listener = listener;
    this.#options = options;
    // Subscribing fails only when the listener is stopped first.
    broker.subscribe([addresses.gem(listener.id)], (heard) => this.#hear(heard), signal).catch(ignore);
    repeat(TIMING.status, signal, () => this.#age());
  }

  /** Lets the caller of the change in hand be told. True when the listener is to exit for a restart. */
  async finish(): Promise<boolean> {
    await this.#work;
    return this.#restarts && !this.#options.signal.aborted;
  }

  #hear(envelope: Envelope): void {
    const decoded = decode(gemRequest, envelope, GEM_VERSION);
    if (!decoded.ok) return this.#drop(decoded.reason);
    const { message, bytes } = decoded;
    const call = this.#calls.get(message.asker);
    if (message.type === 'ask') return this.#greet(call, message.asker);
    if (call?.challenge !== message.challenge) return this.#drop('it answers no challenge of this listener');
    const { state, order } = call;
    if (message.type === 'order') {
      if (!order) this.#accept(call, message.order, message.by);
    } else if (state.stage === 'receiving' && state.index === message.index && order?.action === 'receive') {
      const index = call.chunks.push(bytes.subarray(0, CHUNK_BYTES));
      if (index < order.chunks) void this.#tell(call, { stage: 'receiving', index });
      else this.#work = this.#carryOut(call, order);
    }
  }

  #greet(known: Call | undefined, asker: string): void {
    if (!known && this.#calls.size >= MOST_CALLS) return;
    const call = known ?? {
      asker,
      challenge: uuid(),
      state: { stage: 'challenging' },
      chunks: [],
      silentMs: 0,
    };
    call.silentMs = 0;
    this.#calls.set(asker, call);
    void this.#tell(call, call.state);
  }

  #accept(call: Call, order: GemOrder, by: string): void {
    const { gem, logger } = this.#options;
    Object.assign(call, { order, by, state: { stage: 'working' } });
    logger.info({ ...order, by }, 'gem started');
    if (!gem.allowed) return void this.#end(call, failure('Refused: its config has "allow_gem": false.'));
    if (order.action === 'list') {
      return void describeVersions(this.#options).then(
        (output) => this.#end(call, { stage: 'completed', output }),
        (error: unknown) => this.#end(call, failure(error)),
      );
    }
    if (this.#changing) {
      const busy = `It is busy with a gem command of ${this.#changing.by}. Try again when that has ended.`;
      return void this.#end(call, failure(busy));
    }
    this.#changing = call;
    if (order.action === 'receive') void this.#tell(call, { stage: 'receiving', index: 0 });
    else this.#work = this.#carryOut(call, order);
  }

  async #carryOut(call: Call, order: Exclude<GemOrder, { action: 'list' }>): Promise<void> {
    const { signal, running, restart } = this.#options;
    try {
      const change = planChange(order, Buffer.concat(call.chunks.splice(0)), this.#options);
      void this.#tell(call, { stage: this.#listener.load.running > 0 ? 'waiting' : 'working' });
      await this.#listener.between(async () => {
        signal.throwIfAborted();
        void this.#tell(call, { stage: 'working' });
        const outcome = await change();
        await this.#end(call, outcome);
        this.#restarts = outcome.stage === 'completed' && outcome.restartsAs !== undefined;
        if (this.#restarts) restart();
        else this.#changing = undefined;
      });
    } catch (error) {
      this.#changing = undefined;
      const output = signal.aborted
        ? 'The listener was told to stop. Nothing has changed.'
        : `${explain(error)}\nIt still runs ${running.version}.`;
      await this.#end(call, failure(output));
    }
  }

  async #end(call: Call, outcome: GemOutcome): Promise<void> {
    const level = outcome.stage === 'failed' ? 'warn' : 'info';
    this.#options.logger[level]({ output: outcome.output }, `gem ${outcome.stage}`);
    await within(FINAL_FLUSH_MS, this.#tell(call, outcome));
  }

  #tell(call: Call, state: GemState): Promise<void> {
    const { asker, challenge } = call;
    call.state = state;
    const reply = encodeGem({ type: 'state', listener: this.#listener.id, challenge, state });
    return post(this.#options.broker, addresses.gemCaller(asker), reply);
  }

  /** An order that has arrived whole is carried out even when its caller has gone. */
  #age(): void {
    for (const call of this.#calls.values()) {
      call.silentMs += TIMING.status;
      const { stage } = call.state;
      if (call.silentMs < TIMING.originatorSilenceWhenWanted || stage === 'waiting' || stage === 'working')
        continue;
      this.#calls.delete(call.asker);
      if (stage === 'receiving') this.#changing = undefined;
    }
  }

  #drop(reason: string): void {
    this.#options.logger.warn({ reason }, 'dropped a message');
  }
}

function failure(error: unknown): GemOutcome {
  return { stage: 'failed', output: explain(error) };
}
