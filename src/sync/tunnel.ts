import type { Readable, Writable } from 'node:stream';
import { deferred, ignore, onAbort, repeat, within } from '../base/async/async.ts';
import type { Broker } from '../broker/broker.ts';
import { encode } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import type { TunnelMessage } from '../protocol/tunnel.ts';

export interface Timing {
  pulseMs: number;
  /** A peer that says nothing for this long has gone. */
  silenceMs: number;
  /** Both ends live, yet no byte has moved for this long. */
  stallMs: number;
  /** How long a listener keeps trying to reach a silent originator. */
  patienceMs: number;
}

export const TIMING: Timing = { pulseMs: 1000, silenceMs: 30_000, stallMs: 600_000, patienceMs: 120_000 };

const CHUNK_BYTES = 256 * 1024;
/** Chunks that the other rsync has not taken yet. */
const WINDOW = 32;

export type Breach = 'lost' | 'silent' | 'stalled' | 'closed';

export interface TunnelOptions {
  broker: Broker;
  id: string;
  peer: Address;
  timing: Timing;
  /** Sent in place of a pulse until the peer answers. */
  greeting?: TunnelMessage;
}

/** One end of a byte stream through the broker. It mends nothing: when it breaks, rsync starts afresh. */
export class Tunnel {
  readonly #options: TunnelOptions;
  readonly #life = new AbortController();
  readonly #broken = deferred<Breach>();
  readonly #ended = deferred<string | undefined>();
  readonly #sink = deferred<Writable>();
  #change = deferred();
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
    onAbort(this.#life.signal, () => this.#wake());
    repeat(options.timing.pulseMs, this.#life.signal, () => this.#tick());
    this.#pulse();
  }

  get broken(): Promise<Breach> {
    return this.#broken.promise;
  }

  /** The peer's rsync has ended; with its words, if it failed. */
  get ended(): Promise<string | undefined> {
    return this.#ended.promise;
  }

  get answered(): boolean {
    return this.#answered;
  }

  hear(message: TunnelMessage, bytes: Buffer): void {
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
      if (message.type === 'end') this.#ended.resolve(message.failure);
      void this.#sink.promise.then((sink) =>
        message.type === 'end' ? sink.end() : sink.write(bytes, () => this.#took()),
      );
    }
  }

  /** Joins the tunnel to a process. Resolves when all of `source` is sent, or the tunnel is closed. */
  async carry(source: Readable, sink: Writable): Promise<void> {
    // A process that has gone says why by its exit code.
    sink.on('error', ignore);
    source.on('error', ignore);
    this.#sink.resolve(sink);
    let waiting = Buffer.alloc(0);
    source.on('close', () => this.#wake());
    source.on('data', (chunk: Buffer) => {
      waiting = Buffer.concat([waiting, chunk]);
      if (waiting.length >= CHUNK_BYTES) source.pause();
      this.#wake();
    });
    while (!this.#life.signal.aborted && (waiting.length > 0 || !source.closed)) {
      if (waiting.length === 0 || this.#sent - this.#takenByPeer >= WINDOW) {
        await this.#change.promise;
        continue;
      }
      const chunk = waiting.subarray(0, CHUNK_BYTES);
      waiting = waiting.subarray(chunk.length);
      if (waiting.length < CHUNK_BYTES) source.resume();
      // One unconfirmed chunk at a time, so that on a slow link other messages wait behind little.
      await this.#send({ type: 'data', tunnel: this.#options.id, sequence: this.#sent }, chunk);
    }
  }

  async end(failure: string | undefined): Promise<void> {
    await this.#send({ type: 'end', tunnel: this.#options.id, sequence: this.#sent, failure });
  }

  /** Tells the peer if it can; otherwise the peer notices the silence. */
  async close(): Promise<void> {
    const { broker, peer, id, timing } = this.#options;
    this.#life.abort();
    const farewell: TunnelMessage = { type: 'close', tunnel: id };
    const told = broker.publish(peer, encode(farewell), AbortSignal.timeout(timing.pulseMs));
    await within(timing.pulseMs, told.catch(ignore));
  }

  async #send(message: TunnelMessage, bytes?: Buffer): Promise<void> {
    await this.#publish(message, bytes);
    this.#sent += 1;
    this.#idlePulses = 0;
  }

  async #publish(message: TunnelMessage, bytes?: Buffer): Promise<void> {
    const { broker, peer } = this.#options;
    await broker
      .publish(peer, encode(message, bytes), this.#life.signal)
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

  /** Pulses do not pile up while the link is down. */
  #pulse(): void {
    if (this.#pulsing) return;
    this.#pulsing = true;
    const greeting = this.#answered ? undefined : this.#options.greeting;
    void this.#publish(greeting ?? this.#progress()).then(() => (this.#pulsing = false));
  }

  #wake(): void {
    this.#change.resolve();
    this.#change = deferred();
  }
}
