import { ignore, onAbort } from '../../base/async/async.ts';
import { plural } from '../../base/text/text.ts';
import type { Broker } from '../../broker/broker.ts';
import { isCutOff, type ConnectionState } from '../../protocol/connection.ts';
import type { Listener } from '../listener.ts';
import type { ManagerAccess } from '../manager-access.ts';

export type Phase = 'connecting' | 'waiting' | 'blocked' | 'listening' | 'stopping';

/** How a listener is doing, for whoever supervises or monitors it. */
export class ListenerStatus {
  readonly access: ManagerAccess;
  readonly #listener: Listener;
  readonly #watchers: (() => void)[] = [];
  #connection: ConnectionState | undefined;
  #subscribed = false;
  #stopping = false;
  #connectionsLost = 0;

  constructor(
    broker: Broker,
    listener: Listener,
    access: ManagerAccess,
    subscribed: Promise<unknown>,
    leaving: AbortSignal,
  ) {
    this.#listener = listener;
    this.access = access;
    access.watch(() => this.#tell());
    broker.watch((connection) => {
      if (isCutOff(connection) && this.#connection && !isCutOff(this.#connection)) this.#connectionsLost++;
      this.#connection = connection;
      this.#tell();
    });
    // Subscribing fails only when the listener is stopped first.
    void subscribed.then(() => {
      this.#subscribed = true;
      this.#tell();
    }, ignore);
    onAbort(leaving, () => {
      this.#stopping = true;
      this.#tell();
    });
  }

  get hasBroker(): boolean {
    return this.#connection?.state === 'up' && this.#subscribed && this.access.problem === undefined;
  }

  /** Why it, or its managers, cannot use the broker. */
  get problem(): string | undefined {
    return this.#connection && 'reason' in this.#connection ? this.#connection.reason : this.access.problem;
  }

  get connectionsLost(): number {
    return this.#connectionsLost;
  }

  get load(): Listener['load'] {
    return this.#listener.load;
  }

  get phase(): Phase {
    if (this.#stopping) return 'stopping';
    if (this.#connection?.state === 'blocked') return 'blocked';
    if (this.problem !== undefined) return 'waiting';
    return this.hasBroker ? 'listening' : 'connecting';
  }

  /** One line, as `systemctl status` shows it. */
  get summary(): string {
    const { busy, running, waiting } = this.load;
    const reason = this.problem?.replaceAll('\n', ' ');
    const work = `${plural(running, 'job')} running, ${waiting} waiting, ${plural(busy, 'slot')} busy`;
    return {
      connecting: 'Connecting to the broker',
      waiting: `Waiting for the broker: ${reason}`,
      blocked: `The broker blocks publishers: ${reason}`,
      listening: `Listening: ${running + waiting === 0 ? 'idle' : work}`,
      stopping: `Stopping: finishing ${plural(busy, 'file')}`,
    }[this.phase];
  }

  /** Calls back when the phase changes, but not when only the load does. */
  watch(onChange: () => void): void {
    this.#watchers.push(onChange);
  }

  #tell(): void {
    for (const watcher of this.#watchers) watcher();
  }
}
