import type { BundleContents, BundleLabel } from '../../protocol/artifacts.ts';
// Files that tests make on listeners: artifacts, snapshots and coverage data. They arrive in bundles, which
// this store checks and spool.ts keeps on disk. After the job, copy-back.ts and report-coverage.ts use them.
import type { Reply, ReplyOf } from '../../protocol/messages.ts';
import { Spool } from './spool.ts';

export interface ReceivedBundle extends BundleContents {
  id: string;
  /** The listener's id. Two listeners may have one name. */
  from: string;
  name: string;
}

interface Manager {
  listener: string;
  sweeps: Map<number, ReceivedBundle | undefined>;
  /** How many sweeps it has sent. Its last one says so. */
  total?: number;
}

/** Knows which bundles have arrived whole, and which are missing. */
export class ArtifactStore {
  readonly spool = new Spool();
  /** The project's folders on the listeners. */
  readonly roots = new Set<string>();
  readonly #names = new Map<string, string>();
  readonly #ofAttempts = new Map<string, ReceivedBundle>();
  readonly #managers = new Map<string, Manager>();
  /** Listeners that have finished a file, and whether one of their managers died after that. */
  readonly #worked = new Map<string, { interrupted: boolean }>();

  /** False for a result whose bundle is not whole: that attempt counts as lost, and the file runs again. */
  hear(message: Reply, bytes: Buffer): boolean {
    if (message.type === 'claim') this.#names.set(message.listener, message.name);
    if (message.type === 'chunk') this.spool.add(message.parcel, message.index, bytes);
    if (message.type === 'swept') this.#takeSweep(message);
    if (message.type === 'restarting' && this.#worked.has(message.listener))
      this.#worked.set(message.listener, { interrupted: true });
    if (message.type !== 'finished') return true;

    const { listener, result } = message;
    if (!this.#worked.has(listener)) this.#worked.set(listener, { interrupted: false });
    const bundle = result.parcel && this.#open(result.parcel, listener);
    if (bundle) this.#ofAttempts.set(bundle.id, bundle);
    return !result.parcel || bundle !== undefined;
  }

  ofAttempt(label: BundleLabel | undefined): ReceivedBundle[] {
    const bundle = label && this.#ofAttempts.get(label.id);
    return bundle ? [bundle] : [];
  }

  /** The bundles that belong to no attempt. */
  get swept(): ReceivedBundle[] {
    return [...this.#managers.values()].flatMap(({ sweeps }) =>
      [...sweeps.values()].flatMap((one) => one ?? []),
    );
  }

  /** Whether any listener was heard to the end of its teardown. */
  get anyComplete(): boolean {
    return [...this.#managers.values()].some(isComplete);
  }

  /** The names of listeners that ran files and may have made more than has come. */
  get incomplete(): string[] {
    const managers = [...this.#managers.values()];
    return [...this.#worked].flatMap(([id, { interrupted }]) => {
      const own = managers.filter(({ listener }) => listener === id);
      return interrupted || own.length === 0 || !own.every(isComplete) ? [this.#names.get(id) ?? id] : [];
    });
  }

  #takeSweep({ listener, manager: id, number, last, label, root }: ReplyOf<'swept'>): void {
    if (root) this.roots.add(root);
    const manager = this.#managers.get(id) ?? {
      listener,
      sweeps: new Map<number, ReceivedBundle | undefined>(),
    };
    this.#managers.set(id, last ? { ...manager, total: number + 1 } : manager);
    const bundle = label && this.#open(label, listener);
    if (bundle || !label) manager.sweeps.set(number, bundle);
  }

  #open(label: BundleLabel, from: string): ReceivedBundle | undefined {
    const contents = this.spool.open(label);
    return contents && { ...contents, id: label.id, from, name: this.#names.get(from) ?? from };
  }
}

function isComplete({ sweeps, total }: Manager): boolean {
  return sweeps.size === total;
}
