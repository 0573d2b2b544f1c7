import { setMaxListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Channel } from 'amqplib';
import { backoff, deferred, ignore, pause, unlessAborted, within } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import type { BrokerNode, ConnectionState } from '../../protocol/connection.ts';
import { refusalOf, RefusedError } from './errors.ts';
import { openChannel } from './pipeline.ts';
import { openSession, type Session } from './session.ts';

/** A connection that lasted this long starts the backoff afresh. */
const STABLE_MS = 5000;
/** A new connection that lasts this long has been allowed what the last one was closed for. */
const ALLOWED_MS = 2000;
const CHANNEL_CLOSE_MS = 1000;

/** A task that does not end, such as a consumer's, calls `admitted` once the broker has let it in. */
type ChannelTask = (
  channel: Channel,
  context: { session: Session; admitted: () => void },
) => Promise<unknown>;

/**
 * Keeps one session open, and opens another when it is lost.
 * It does not use amqplib's own recovery, because a closed channel, a cancelled consumer and
 * unconfirmed messages must be recovered from in the same way as a lost connection.
 */
export class Reconnector {
  readonly #closing = new AbortController();
  readonly #watchers = new Set<(state: ConnectionState) => void>();
  readonly #sessionWatchers: (() => void)[] = [];
  /** The reason for each task whose last try was refused, and for a refusal that ended the last session. */
  readonly #refusals = new Map<ChannelTask | 'session', string>();
  #next = deferred<Session>();
  #session: Session | undefined;
  /** The state of the connection itself, apart from `#refusals`. */
  #link: ConnectionState = { state: 'down', reason: 'it is still connecting' };
  #told = this.#link;

  constructor(nodes: BrokerNode[], first: Session | undefined) {
    setMaxListeners(0, this.#closing.signal);
    void this.#stayConnected(nodes, first);
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Absent while the connection is down. */
  get session(): Session | undefined {
    return this.#session;
  }

  get state(): ConnectionState {
    const [reason] = this.#refusals.values();
    return this.#session && reason !== undefined ? { state: 'refused', reason } : this.#link;
  }

  watch(onChange: (state: ConnectionState) => void): () => void {
    this.#watchers.add(onChange);
    return () => void this.#watchers.delete(onChange);
  }

  onSession(action: () => void): void {
    this.#sessionWatchers.push(action);
  }

  /** Runs `use` on a channel of its own, again and again until it succeeds. */
  async onChannel(use: ChannelTask, signal: AbortSignal | undefined): Promise<void> {
    try {
      for (let failures = 0; ; failures++) {
        const session = await unlessAborted(this.#next.promise, signal);
        const began = performance.now();
        if (await this.#tryOnChannel(session, use, signal)) return;
        if (performance.now() - began > STABLE_MS) failures = 0;
        // After a lost connection, the wait for the next one is the backoff.
        if (session === this.#session) await pause(backoff(failures), signal ?? this.closed);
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

  async #tryOnChannel(session: Session, use: ChannelTask, signal: AbortSignal | undefined): Promise<boolean> {
    const noteRefusal = (error: unknown): void => {
      const refusal = refusalOf(session.node, error);
      if (!refusal) return;
      this.#refusals.set(use, explain(refusal));
      this.#tell();
    };
    let channel: Channel | undefined;
    try {
      signal?.throwIfAborted();
      channel = openChannel(session.model);
      channel.on('error', noteRefusal);
      await unlessAborted(use(channel, { session, admitted: () => this.#clearRefusal(use) }), signal);
      void close(channel);
      return true;
    } catch (error) {
      // A consumer's deliveries are back in their queue once its channel has closed.
      if (channel) await close(channel);
      // The watchers are told of a lost connection and of a refusal. A missing queue is waited for.
      signal?.throwIfAborted();
      this.closed.throwIfAborted();
      if (!channel) noteRefusal(error);
      return false;
    }
  }

  #clearRefusal(of: ChannelTask | 'session'): void {
    if (this.#refusals.delete(of)) this.#tell();
  }

  async #stayConnected(nodes: BrokerNode[], first: Session | undefined): Promise<void> {
    for (let failures = 0; !this.closed.aborted; failures++) {
      try {
        const session = first ?? (await openSession(nodes, this.closed));
        first = undefined;
        const began = performance.now();
        this.#fail(await this.#useSession(session));
        if (performance.now() - began > STABLE_MS) failures = 0;
        // The node that was lost is tried last.
        nodes = [...nodes.filter((node) => node !== session.node), session.node];
      } catch (error) {
        this.#fail(error);
      }
      await pause(backoff(failures), this.closed);
    }
  }

  /** Resolves when the session is lost, with the error. */
  async #useSession(session: Session): Promise<unknown> {
    session.model.on('blocked', (reason: string) => this.#setLink({ state: 'blocked', reason }));
    session.model.on('unblocked', () => this.#setLink({ state: 'up' }));
    this.#session = session;
    this.#next.resolve(session);
    for (const action of this.#sessionWatchers) action();
    this.#setLink({ state: 'up' });
    const allowed = setTimeout(() => this.#clearRefusal('session'), ALLOWED_MS).unref();
    const error = await session.lost;
    clearTimeout(allowed);
    this.#session = undefined;
    this.#next = deferred();
    if (this.closed.aborted) this.#next.reject(this.closed.reason);
    // A channel too many, or a message that may not be sent, ends each session in the same way.
    const refusal = refusalOf(session.node, error);
    if (refusal) this.#refusals.set('session', explain(refusal));
    return refusal ?? error;
  }

  #fail(error: unknown): void {
    this.#setLink({ state: error instanceof RefusedError ? 'refused' : 'down', reason: explain(error) });
  }

  #setLink(link: ConnectionState): void {
    this.#link = link;
    this.#tell();
  }

  #tell(): void {
    const { state } = this;
    if (this.closed.aborted || isDeepStrictEqual(state, this.#told)) return;
    this.#told = state;
    for (const watcher of this.#watchers) watcher(state);
  }
}

async function close(channel: Channel): Promise<void> {
  // Closing fails only if the channel or its connection has closed already.
  await within(CHANNEL_CLOSE_MS, channel.close().catch(ignore));
}
