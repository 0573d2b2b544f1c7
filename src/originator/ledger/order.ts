// The order in which files first go out: the plan's, unless the framework's own must be kept.
import type { RunOrder } from '../../protocol/job.ts';
import { divide, partsOf } from './parts.ts';
import { isPresent, move, type FileEntry, type Ledger } from './state.ts';

/** Waits for the first listener that is ready to run: by then, the others have answered too. */
export function arrangeForSlots(ledger: Ledger): void {
  const { rules } = ledger;
  const listeners = [...ledger.listeners.values()];
  if (!listeners.some(({ phase }) => phase === 'running')) return;
  const offered = listeners
    .filter((listener) => isPresent(listener) && !(listener.phase === 'queued' && listener.detail))
    .reduce((sum, listener) => sum + listener.slots, 0);
  const slots = Math.min(offered, rules.maxOpen);
  ledger.exact = slots === 1 && Boolean(rules.loadOrders?.size);

  const files = ledger.files.slice();
  for (const indexes of ledger.exact ? (rules.loadOrders?.values() ?? []) : []) {
    const places = indexes.filter((index) => index >= 0).toSorted((a, b) => a - b);
    for (const [turn, file] of entriesAt(ledger, indexes).entries()) files[places[turn] ?? 0] = file;
  }
  const cuts = rules.cut?.(slots);
  ledger.fresh = files.flatMap((whole) => {
    const ranges = cuts?.get(whole.index);
    return ranges ? divide(ledger, whole, ranges) : whole;
  });
}

/**
 * Hands out a suite afresh, in the order that its framework has reported. A file whose tests are not together
 * in that order goes out in pieces. Managers give back the attempts that went out before.
 */
export function adoptOrder(ledger: Ledger, suite: number, order: RunOrder): void {
  const indexes = ledger.rules.loadOrders?.get(suite) ?? [];
  const files = entriesAt(ledger, indexes);
  if (files.some(({ placing }) => placing)) return;
  const runs = new Map(files.map(({ index }): [number | undefined, Run[]] => [index, []]));
  for (const [turn, [file, tests, stage]] of order.entries())
    runs.get(indexes[file])?.push({ tests, rank: ledger.exact ? turn + 1 : stage });

  const placed = files.flatMap((file) => place(ledger, file, runs.get(file.index) ?? []));
  const ofSuite = new Set(files);
  const others = (ledger.fresh ?? [])
    .slice(ledger.nextFresh)
    .filter((entry) => !ofSuite.has(entry.part?.whole ?? entry));
  // Within a rank the plan's order holds, which puts slow files first.
  const rankOf = ({ placing }: FileEntry): number => placing?.rank ?? 0;
  const planned = (entry: FileEntry): number => (entry.part?.whole ?? entry).index;
  ledger.fresh = [...others, ...placed.toSorted((a, b) => rankOf(a) - rankOf(b) || planned(a) - planned(b))];
  ledger.nextFresh = 0;
}

interface Run {
  tests: number;
  rank: number;
}

/** Returns what goes out for the file: nothing if it has begun somewhere. */
function place(ledger: Ledger, file: FileEntry, runs: Run[]): FileEntry[] {
  const entries = file.place.at === 'split' ? partsOf(file) : [file];
  // Run whole, a file leaves its worker where its last test does.
  const rank = runs.at(-1)?.rank ?? 0;
  for (const entry of [file, ...entries]) entry.placing = { rank, placed: 0 };
  const unbegun = entries.filter(isUnbegun);
  for (const entry of unbegun) {
    entry.placing = { rank, placed: entry.attempt };
    move(ledger, entry, { at: 'waiting' });
  }
  if (runs.length < 2 || unbegun.length < entries.length) return unbegun;

  for (const part of partsOf(file)) move(ledger, part, { at: 'ended' });
  let from = 0;
  const ranges = runs.map(({ tests }) => ({ from, to: (from += tests), inOrder: true }));
  return divide(ledger, file, ranges).map((piece, turn) =>
    Object.assign(piece, { placing: { rank: runs[turn]?.rank ?? rank, placed: 0 } }),
  );
}

function isUnbegun({ place: { at }, ranOn, history }: FileEntry): boolean {
  return (at === 'waiting' || at === 'queue' || at === 'held') && !ranOn && history.length === 0;
}

function entriesAt(ledger: Ledger, indexes: number[]): FileEntry[] {
  return indexes.flatMap((index) => ledger.files[index] ?? []);
}
