// The standbys that `--watch` keeps between two runs: one for each process that its last runs started.
import { ignore } from '../../base/async/async.ts';
import { mayStandBy, type Start } from './likeness.ts';
import { Standby, type Taken } from './standby.ts';

/** Each holds a loaded framework in memory. */
const MOST_STANDBYS = 8;
/** A save mostly runs few files. */
const MOST_WORKERS = 2;

/** A suite's lister, its host, or one of its workers. */
const placeOf = ({ command, cwd, env }: Start): string =>
  JSON.stringify([command, cwd, env.GORGON_WORKER_ID]);

/** Those of this process. A local run's listing and its worker pool both look here. */
let kept: Standbys | undefined;

export class Standbys {
  readonly #marker: string | undefined;
  /** The latest start in each place, oldest first. */
  readonly #starts = new Map<string, Start>();
  readonly #waiting = new Map<string, Standby>();
  #ending: Promise<unknown> | undefined;

  private constructor(marker: string | undefined) {
    this.#marker = marker;
  }

  /** From now on, the starts of this process's runs are noted. `marker` is the parent of the standbys' own. */
  static keep(marker: string | undefined): Standbys {
    return (kept = new Standbys(marker));
  }

  static get areKept(): boolean {
    return kept !== undefined;
  }

  static has(start: Start): boolean {
    return Boolean(kept && kept.#waiting.get(placeOf(start))?.fits(start));
  }

  /** Notes the start, and gives its order to the standby for it, if there is one. */
  static take(start: Start, args: string[]): Taken | undefined {
    if (!kept || !mayStandBy(start) || Number(start.env.GORGON_WORKER_ID ?? 0) > MOST_WORKERS)
      return undefined;
    const place = placeOf(start);
    kept.#starts.delete(place);
    kept.#starts.set(place, start);
    return kept.#waiting.get(place)?.take(start, args);
  }

  /** Call it after a run, when the cores are free. */
  refill(): void {
    for (const place of [...this.#starts.keys()].slice(0, -MOST_STANDBYS)) {
      this.#starts.delete(place);
      this.#dismiss(place);
    }
    for (const [place, start] of this.#starts) {
      if (Standbys.has(start)) continue;
      this.#dismiss(place);
      this.#waiting.set(place, new Standby(start, this.#marker));
    }
  }

  async close(): Promise<void> {
    kept = undefined;
    this.#starts.clear();
    for (const place of this.#waiting.keys()) this.#dismiss(place);
    await this.#ending;
  }

  #dismiss(place: string): void {
    this.#ending = Promise.all([this.#waiting.get(place)?.dismiss(), this.#ending]).then(ignore);
    this.#waiting.delete(place);
  }
}
