import { repeat } from '../../base/async/async.ts';
import type { Broker } from '../../broker/broker.ts';
import { problemOf } from '../../broker/deadlines.ts';
import { post } from '../../broker/messaging.ts';
import { encode } from '../../protocol/codec.ts';
import type { Address } from '../../protocol/job.ts';
import type { Reply } from '../../protocol/messages.ts';

const TICK_MS = 250;
/** A tick that is this late is taken as lost, and another is sent. */
const RESEND_BEATS = 8;

interface ClockOptions {
  broker: Broker;
  replies: Address;
  signal: AbortSignal;
  onTick: (elapsedMs: number) => void;
  onSilence: (reason: string) => void;
}

/**
 * The ledger's clock. Each tick goes round through the reply queue, one at a time, so the clock stands
 * still while the broker is away or replies are backed up, and no listener is blamed for that silence.
 * Time is counted in beats of a timer, so a laptop's sleep does not count either.
 * Returns what to call with each tick that comes back.
 */
export function startClock({
  broker,
  replies,
  signal,
  onTick,
  onSilence,
}: ClockOptions): (count: number) => void {
  let count = 0;
  let beatsSinceSent: number | undefined;
  let silentBeats = 0;
  repeat(TICK_MS, signal, () => {
    if (++silentBeats * TICK_MS === broker.outageMs) {
      const silence = `The broker has carried nothing for ${broker.outageMs / 1000} s${problemOf(broker)}.`;
      onSilence(`${silence}\nCheck RabbitMQ and the network, or run here with --local.`);
    }
    if (beatsSinceSent !== undefined && ++beatsSinceSent < RESEND_BEATS) return;
    beatsSinceSent = 0;
    void post(broker, replies, encode({ type: 'tick', count } satisfies Reply), signal);
  });
  return (echoed) => {
    if (echoed !== count) return;
    count++;
    silentBeats = 0;
    beatsSinceSent = undefined;
    onTick(TICK_MS);
  };
}
