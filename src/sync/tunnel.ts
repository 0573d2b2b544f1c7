// Carries rsync's byte stream through the broker, in numbered chunks. Each end also sends a `pulse`, a
// heartbeat with its counts of chunks sent and taken, which shows a lost chunk and limits how far a sender
// runs ahead.
import type { Readable, Writable } from 'node:stream';
import { deferred, ignore, onAbort, repeat, within } from '../base/async/async.ts';
import type { Broker } from '../broker/broker.ts';
import { post } from '../broker/messaging.ts';
import { encode } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import type { TunnelMessage } from '../protocol/tunnel.ts';

export interface Timing {
  pulseMs: number;
  /** A peer that sends nothing for this long counts as gone. */
  silenceMs: number;
  /** The transfer has stalled when both ends send pulses but no data for this long. */
  stallMs: number;
  /** How long a listener keeps trying to reach a silent originator. */
  giveUpMs: number;
}

export const TIMING: Timing = { pulseMs: 1000, silenceMs: 30_000, stallMs: 600_000, giveUpMs: 120_000 };

const CHUNK_BYTES = 256 * 1024;
/** The most chunks that may be sent and not yet taken by the other rsync. */
const WINDOW = 32;

/** With this much unconfirmed, the next chunk waits, so that on a slow link other messages wait behind little. */
const UNCONFIRMED = { chunks: 4, bytes: 16 * 1024 };

export type Ending = Pick<Extract<TunnelMessage, { type: 'end' }>, 'failure' | 'copyId'>;

export type BreakReason = 'lost' | 'silent' | 'stalled' | 'closed';

export interface TunnelOptions {
  broker: Broker;
  id: string;
  peer: Address;
  timing: Timing;
  /** Sent in place of a pulse until the peer answers. */
  openMessage?: TunnelMessage;
}

/** One end of a byte stream through the broker. It resends nothing: when it breaks, rsync starts afresh. */
export class Tunnel {
  readonly #options: TunnelOptions;
  readonly #closing = new AbortController();
  readonly #broken = deferred<BreakReason>();
  readonly #ended = deferred<Ending>();
  readonly #output = deferred<Writable>();
  #change = deferred();
  readonly #unconfirmed = { chunks: 0, bytes: 0 };
  #sent = 0;
  #takenByPeer = 0;
  #received = 0;
  #taken = 0;
  #pulsing = false;
  #answered = false;
  // Counted in pulses, not by the clock, so that a pause of this process is not blamed on the peer.
  #silentPulses = 0;
  #idlePulses = 0;

  constructor(options: TunnelOptions) {
    this.#options = options;
    onAbort(this.#closing.signal, () => this.#wake());
    repeat(options.timing.pulseMs, this.#closing.signal, () => this.#tick());
    this.#pulse();
  }

  get broken(): Promise<BreakReason> {
    return this.#broken.promise;
  }

  /** Resolves when the peer's rsync has ended, with its error text if it failed. */
  get ended(): Promise<Ending> {
    return this.#ended.promise;
  }

  get answered(): boolean {
    return this.#answered;
  }

  onMessage(message: TunnelMessage, bytes: Buffer): void {
    this.#answered = true;
    this.#silentPulses = 0;
    if (message.type === 'close') this.#broken.resolve('closed');
    else if (message.type === 'pulse') {
      if (message.sent > this.#received) this.#broken.resolve('lost');
      this.#takenByPeer = Math.max(this.#takenByPeer, message.taken);
      this.#wake();
    } else if (message.type !== 'open') {
      if (message.sequence > this.#received) this.#broken.resolve('lost');
      if (message.sequence !== this.#received) return;
      this.#received += 1;
      this.#idlePulses = 0;
      if (message.type === 'end') this.#ended.resolve(message);
      void this.#output.promise.then((output) =>
        message.type === 'end' ? output.end() : output.write(bytes, () => this.#took()),
      );
    }
  }

  /** Joins the tunnel to a process. Resolves when all of `source` is sent, or the tunnel is closed. */
  async pipe(source: Readable, output: Writable): Promise<void> {
    // A process that has gone says why by its exit code.
    output.on('error', ignore);
    // The same goes for the pipe that we read.
    source.on('error', ignore);
    this.#output.resolve(output);
    let waiting = Buffer.alloc(0);
    source.on('close', () => this.#wake());
    source.on('data', (chunk: Buffer) => {
      waiting = Buffer.concat([waiting, chunk]);
      if (waiting.length >= CHUNK_BYTES) source.pause();
      this.#wake();
    });
    while (!this.#closing.signal.aborted && (waiting.length > 0 || !source.closed)) {
      if (waiting.length === 0 || !this.#hasRoom()) {
        await this.#change.promise;
        continue;
      }
      const chunk = waiting.subarray(0, CHUNK_BYTES);
      waiting = waiting.subarray(chunk.length);
      if (waiting.length < CHUNK_BYTES) source.resume();
      void this.#send({ type: 'data', tunnel: this.#options.id, sequence: this.#sent }, chunk);
    }
  }

  async end(ending: Ending): Promise<void> {
    await this.#send({ type: 'end', tunnel: this.#options.id, sequence: this.#sent, ...ending });
  }

  async close(): Promise<void> {
    const { broker, peer, id, timing } = this.#options;
    this.#closing.abort();
    const message: TunnelMessage = { type: 'close', tunnel: id };
    // If this does not get out, the peer notices the silence.
    await within(timing.pulseMs, post(broker, peer, encode(message), AbortSignal.timeout(timing.pulseMs)));
  }

  async #send(message: TunnelMessage, bytes?: Buffer): Promise<void> {
    this.#sent += 1;
    this.#unconfirmed.chunks += 1;
    this.#unconfirmed.bytes += bytes?.length ?? 0;
    await this.#publish(message, bytes);
    this.#unconfirmed.chunks -= 1;
    this.#unconfirmed.bytes -= bytes?.length ?? 0;
    this.#idlePulses = 0;
    this.#wake();
  }

  #hasRoom(): boolean {
    const { chunks, bytes } = this.#unconfirmed;
    return (
      this.#sent - this.#takenByPeer < WINDOW && chunks < UNCONFIRMED.chunks && bytes < UNCONFIRMED.bytes
    );
  }

  async #publish(message: TunnelMessage, bytes?: Buffer): Promise<void> {
    const { broker, peer } = this.#options;
    // A message that cannot be published breaks the tunnel, which its owner sees through `broken`.
    await broker
      .publish(peer, encode(message, bytes), this.#closing.signal)
      .catch(() => this.#broken.resolve('lost'));
  }

  #took(): void {
    this.#taken += 1;
    if (this.#taken % (WINDOW / 4) === 0) void this.#publish(this.#progress());
  }

  #progress(): TunnelMessage {
    return { type: 'pulse', tunnel: this.#options.id, sent: this.#sent, taken: this.#taken };
  }

  #tick(): void {
    const { pulseMs, silenceMs, stallMs } = this.#options.timing;
    if (++this.#silentPulses * pulseMs > silenceMs) this.#broken.resolve('silent');
    if (++this.#idlePulses * pulseMs > stallMs) this.#broken.resolve('stalled');
    this.#pulse();
  }

  /** Pulses do not pile up while the broker is down. */
  #pulse(): void {
    if (this.#pulsing) return;
    this.#pulsing = true;
    const openMessage = this.#answered ? undefined : this.#options.openMessage;
    void this.#publish(openMessage ?? this.#progress()).then(() => (this.#pulsing = false));
  }

  #wake(): void {
    this.#change.resolve();
    this.#change = deferred();
  }
}
