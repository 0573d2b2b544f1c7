import type { SlotGrant, SlotLease } from '../../protocol/manager.ts';

interface Demand {
  /** How many files the job has left. */
  need: () => number;
  /** The most slots that it could ever use. */
  most: number;
}

interface Holder extends Demand {
  job: string;
  held: Set<number>;
  limit: number;
  tell: (order: SlotGrant) => void;
}

/**
 * Shares a listener's slots evenly among its running jobs, as far as they need them. A slot has one
 * holder at a time, which is what keeps GORGON_WORKER_ID unique.
 */
export class SlotAllocator {
  readonly #free: number[];
  readonly #holders = new Set<Holder>();
  readonly #onReturn: () => void;
  #available: number;

  constructor(slots: number, onReturn: () => void, firstId = 1) {
    this.#free = Array.from({ length: slots }, (_, index) => firstId + index);
    this.#available = slots;
    this.#onReturn = onReturn;
  }

  heldBy(job: string): number {
    return [...this.#holders].find((holder) => holder.job === job)?.held.size ?? 0;
  }

  /** Gives one manager its share of the slots, for as long as `use` lasts. */
  async withLease<T>(job: string, demand: Demand, use: (lease: SlotLease) => Promise<T>): Promise<T> {
    const held = new Set<number>();
    let holder: Holder | undefined;
    const takeBack = (ids: number[]): void => {
      this.#free.push(...ids.filter((id) => held.delete(id)));
      this.rebalance();
      this.#onReturn();
    };
    const watch = (tell: Holder['tell']): void => {
      this.#holders.add((holder = { job, ...demand, held, limit: 0, tell }));
      this.rebalance();
    };
    try {
      return await use({ watch, release: (id) => takeBack([id]) });
    } finally {
      if (holder) this.#holders.delete(holder);
      takeBack([...held]);
    }
  }

  /** Asks for every slot back as its file ends, and gives out none again. */
  recall(): void {
    this.#available = 0;
    this.rebalance();
  }

  rebalance(): void {
    const shares = new Map([...this.#holders].map((holder) => [holder, 0]));
    let left = this.#available;
    // First by need; the rest is shared out too, so that a retry finds a slot.
    for (const wants of [(holder: Holder): number => holder.need(), (): number => Infinity]) {
      for (let before = -1; left !== before;) {
        before = left;
        for (const [holder, share] of shares) {
          if (left === 0 || share >= Math.min(wants(holder), holder.most)) continue;
          shares.set(holder, share + 1);
          left--;
        }
      }
    }
    this.#free.sort((a, b) => a - b);
    for (const [holder, limit] of shares) {
      const add = this.#free.splice(0, Math.max(0, limit - holder.held.size));
      for (const id of add) holder.held.add(id);
      const changed = add.length > 0 || limit !== holder.limit;
      holder.limit = limit;
      if (changed) holder.tell({ add, limit });
    }
  }
}
