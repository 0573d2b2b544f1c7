import type { SlotLoan, SlotOrder } from '../../protocol/manager.ts';

interface Borrower {
  job: string;
  /** How many files the job has left. */
  need: () => number;
  held: Set<number>;
  limit: number;
  tell: (order: SlotOrder) => void;
}

/**
 * Shares a listener's slots evenly among its running jobs, as far as they need them. A slot has one
 * borrower at a time, which is what keeps GORGON_WORKER_ID unique.
 */
export class SlotBank {
  readonly #free: number[];
  readonly #borrowers = new Set<Borrower>();
  readonly #onReturn: () => void;
  #lendable: number;

  constructor(slots: number, onReturn: () => void) {
    this.#free = Array.from({ length: slots }, (_, index) => index + 1);
    this.#lendable = slots;
    this.#onReturn = onReturn;
  }

  heldBy(job: string): number {
    return [...this.#borrowers].find((borrower) => borrower.job === job)?.held.size ?? 0;
  }

  /** Lends to one manager, for as long as `use` lasts. */
  async lend<T>(job: string, need: () => number, use: (loan: SlotLoan) => Promise<T>): Promise<T> {
    const held = new Set<number>();
    let borrower: Borrower | undefined;
    const takeBack = (ids: number[]): void => {
      this.#free.push(...ids.filter((id) => held.delete(id)));
      this.rebalance();
      this.#onReturn();
    };
    const watch = (tell: Borrower['tell']): void => {
      this.#borrowers.add((borrower = { job, need, held, limit: 0, tell }));
      this.rebalance();
    };
    try {
      return await use({ watch, release: (id) => takeBack([id]) });
    } finally {
      if (borrower) this.#borrowers.delete(borrower);
      takeBack([...held]);
    }
  }

  /** Asks for every slot back as its file ends, and lends none again. */
  recall(): void {
    this.#lendable = 0;
    this.rebalance();
  }

  rebalance(): void {
    const shares = new Map([...this.#borrowers].map((borrower) => [borrower, 0]));
    let left = this.#lendable;
    // First by need; what is over is dealt out too, so that a retry finds a slot.
    for (const wants of [(borrower: Borrower): number => borrower.need(), (): number => Infinity]) {
      for (let before = -1; left !== before;) {
        before = left;
        for (const [borrower, share] of shares) {
          if (left === 0 || share >= wants(borrower)) continue;
          shares.set(borrower, share + 1);
          left--;
        }
      }
    }
    this.#free.sort((a, b) => a - b);
    for (const [borrower, limit] of shares) {
      const add = this.#free.splice(0, Math.max(0, limit - borrower.held.size));
      for (const id of add) borrower.held.add(id);
      const changed = add.length > 0 || limit !== borrower.limit;
      borrower.limit = limit;
      if (changed) borrower.tell({ add, limit });
    }
  }
}
