import { ignore, onAbort } from '../../base/async/async.ts';
import { plural } from '../../base/text/text.ts';
import type { Broker, LinkState } from '../../broker/broker.ts';
import type { Listener } from '../listener.ts';

export type Phase = 'connecting' | 'waiting' | 'blocked' | 'listening' | 'stopping';

/** How a listener is doing, for whoever supervises or monitors it. */
export class ListenerStatus {
  readonly #listener: Listener;
  readonly #watchers: (() => void)[] = [];
  #link: LinkState | undefined;
  #subscribed = false;
  #stopping = false;
  #linksLost = 0;

  constructor(broker: Broker, listener: Listener, subscribed: Promise<unknown>, leaving: AbortSignal) {
    this.#listener = listener;
    broker.watch((link) => {
      if (link.state === 'down' && this.#link && this.#link.state !== 'down') this.#linksLost++;
      this.#link = link;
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
    return this.#link?.state === 'up' && this.#subscribed;
  }

  get linksLost(): number {
    return this.#linksLost;
  }

  get load(): Listener['load'] {
    return this.#listener.load;
  }

  get phase(): Phase {
    if (this.#stopping) return 'stopping';
    if (this.#link?.state === 'down') return 'waiting';
    if (this.#link?.state === 'blocked') return 'blocked';
    return this.hasBroker ? 'listening' : 'connecting';
  }

  /** One line, as `systemctl status` shows it. */
  get summary(): string {
    const { busy, running, waiting } = this.load;
    const reason = this.#link && 'reason' in this.#link ? this.#link.reason.replaceAll('\n', ' ') : '';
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
