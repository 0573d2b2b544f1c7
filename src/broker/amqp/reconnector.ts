import { setMaxListeners } from 'node:events';
import type { Channel } from 'amqplib';
import { backoff, deferred, ignore, pause, unlessAborted, within } from '../../base/async/async.ts';
import { errorCode, explain } from '../../base/errors/gorgon-error.ts';
import type { Connection } from '../../protocol/connection.ts';
import type { ConnectionState } from '../broker.ts';
import { openSession, type Session } from './session.ts';

/** A connection that lasted this long starts the backoff afresh. */
const STABLE_MS = 5000;
const CHANNEL_CLOSE_MS = 1000;
/** AMQP's reply code for a missing permission. */
const ACCESS_REFUSED = 403;

type ChannelTask = (channel: Channel) => Promise<unknown>;

/**
 * Keeps one session open, and opens another when it is lost.
 * It does not use amqplib's own recovery, because a closed channel, a cancelled consumer and
 * unconfirmed messages must be recovered from in the same way as a lost connection.
 */
export class Reconnector {
  readonly #closing = new AbortController();
  readonly #watchers = new Set<(state: ConnectionState) => void>();
  /** The tasks whose last try was refused for lack of a permission. */
  readonly #refused = new Set<ChannelTask>();
  #next = deferred<Session>();
  #session: Session | undefined;

  constructor(connection: Connection, first: Session | undefined) {
    setMaxListeners(0, this.#closing.signal);
    void this.#stayConnected(connection, first);
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Absent while the connection is down. */
  get session(): Session | undefined {
    return this.#session;
  }

  watch(onChange: (state: ConnectionState) => void): () => void {
    this.#watchers.add(onChange);
    return () => void this.#watchers.delete(onChange);
  }

  /** Runs `use` on a channel of its own, again and again until it succeeds. */
  async onChannel(use: ChannelTask, signal: AbortSignal | undefined): Promise<void> {
    try {
      for (let failures = 0; ; failures++) {
        const session = await unlessAborted(this.#next.promise, signal);
        const began = performance.now();
        if (await this.#tryOnChannel(session, use, signal)) return;
        if (performance.now() - began > STABLE_MS) failures = 0;
        await pause(backoff(failures), signal ?? this.closed);
      }
    } finally {
      this.#clearRefusal(use);
    }
  }

  async close(): Promise<void> {
    this.#closing.abort(new Error('The link to the broker is closed.'));
    this.#next.reject(this.closed.reason);
    await this.#session?.close();
  }

  async #tryOnChannel(
    { model }: Session,
    use: ChannelTask,
    signal: AbortSignal | undefined,
  ): Promise<boolean> {
    // A consumer's task never resolves: it has been let in if it lasts.
    const lasted = setTimeout(() => this.#clearRefusal(use), STABLE_MS).unref();
    let channel: Channel | undefined;
    try {
      channel = await unlessAborted(model.createChannel(), signal);
      channel.on('error', (error) => errorCode(error) === ACCESS_REFUSED && this.#reportRefusal(use, error));
      await unlessAborted(use(channel), signal);
      return true;
    } catch {
      // The watchers are told of a lost connection and of a refusal. A missing queue is waited for.
      signal?.throwIfAborted();
      this.closed.throwIfAborted();
      return false;
    } finally {
      clearTimeout(lasted);
      if (channel) {
        // Closing fails only if the channel or its connection has closed already.
        await within(CHANNEL_CLOSE_MS, channel.close().catch(ignore));
      }
    }
  }

  /** While the user lacks a permission, the broker counts as down: calls wait, and the reason is shown. */
  #reportRefusal(task: ChannelTask, error: unknown): void {
    const first = this.#refused.size === 0;
    this.#refused.add(task);
    const reason = /ACCESS_REFUSED[^"]*/.exec(explain(error))?.[0] ?? explain(error);
    if (first) this.#notify({ state: 'down', reason });
  }

  #clearRefusal(task: ChannelTask): void {
    if (this.#refused.delete(task) && this.#refused.size === 0) this.#notify({ state: 'up' });
  }

  async #stayConnected(connection: Connection, first: Session | undefined): Promise<void> {
    let lastReason = '';
    const down = (reason: string): void => {
      if (reason !== lastReason) this.#notify({ state: 'down', reason });
      lastReason = reason;
    };
    for (let failures = 0; !this.closed.aborted; failures++) {
      try {
        const session = first ?? (await openSession(connection, this.closed));
        first = undefined;
        lastReason = '';
        const began = performance.now();
        down(await this.#useSession(session));
        if (performance.now() - began > STABLE_MS) failures = 0;
      } catch (error) {
        down(explain(error));
      }
      await pause(backoff(failures), this.closed);
    }
  }

  async #useSession(session: Session): Promise<string> {
    session.model.on('blocked', (reason: string) => this.#notify({ state: 'blocked', reason }));
    session.model.on('unblocked', () => this.#notify({ state: 'up' }));
    this.#session = session;
    this.#next.resolve(session);
    this.#notify({ state: 'up' });
    const reason = await session.lost;
    this.#session = undefined;
    this.#refused.clear();
    this.#next = deferred();
    if (this.closed.aborted) this.#next.reject(this.closed.reason);
    return reason;
  }

  #notify(state: ConnectionState): void {
    if (!this.closed.aborted) for (const watcher of this.#watchers) watcher(state);
  }
}
