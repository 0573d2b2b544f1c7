// The order in which files first go out: the plan's, unless the framework's own must be kept.
import type { RunOrder } from '../../protocol/job.ts';
import { lockGroups, locksOf } from './locks.ts';
import { divide, partsOf } from './parts.ts';
import {
  filesInRound,
  isPresent,
  move,
  plannedIndex,
  repeatOf,
  type FileEntry,
  type Ledger,
} from './state.ts';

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
  const loadOrders = ledger.exact ? [...(rules.loadOrders?.values() ?? [])] : [];
  for (const indexes of loadOrders.flatMap((first) => inEachRound(ledger, first))) {
    const places = indexes.filter((index) => index >= 0).toSorted((a, b) => a - b);
    for (const [turn, file] of entriesAt(ledger, indexes).entries()) files[places[turn] ?? 0] = file;
  }
  const cuts = rules.cut?.(slots);
  // Files that take turns are likely to end last, so they begin first.
  const goesAhead = (file: FileEntry): number => Number(Boolean(file.locks) && !keepsItsPlace(ledger, file));
  if (rules.locks) files.sort((a, b) => goesAhead(b) - goesAhead(a));
  ledger.fresh = files.flatMap((whole) => {
    const ranges = whole.locks ? undefined : cuts?.get(whole.index);
    return ranges ? divide(ledger, whole, ranges) : whole;
  });
}

/** Where files run one after another, a file with a lock must not overtake others. */
export function keepsItsPlace({ exact, listeners, planned, rules }: Ledger, file: FileEntry): boolean {
  const [only] = listeners.values();
  const isSerial = rules.locks?.get(plannedIndex(file) % filesInRound(planned, rules))?.isSerial;
  return exact || (listeners.size === 1 && (only?.slots === 1 || isSerial === true));
}

/** Indexes into the plan, as those of each repeat. */
function inEachRound({ planned, rules }: Ledger, indexes: number[]): number[][] {
  return Array.from({ length: rules.repeats ?? 1 }, (_, round) =>
    indexes.map((index) => (index < 0 ? index : index + round * filesInRound(planned, rules))),
  );
}

/**
 * Hands out a suite afresh, in the order that its framework has reported. A file whose tests are not together
 * in that order goes out in pieces. Managers give back the attempts that went out before.
 */
export function adoptOrder(ledger: Ledger, suite: number, order: RunOrder): void {
  const rounds = inEachRound(ledger, ledger.rules.loadOrders?.get(suite) ?? []);
  const files = entriesAt(ledger, rounds.flat());
  if (files.some(({ placing }) => placing)) return;
  const runs = new Map(files.map(({ index }): [number | undefined, Run[]] => [index, []]));
  const groups = new Map<string, FileEntry[]>();
  for (const indexes of rounds) {
    for (const [turn, [file, tests, stage, names = []]] of order.entries()) {
      const own = entriesAt(ledger, indexes.slice(file, file + 1));
      runs.get(indexes[file])?.push({ tests, rank: ledger.exact ? turn + 1 : stage, turn });
      for (const name of names) groups.set(name, [...(groups.get(name) ?? []), ...own]);
    }
  }
  lockGroups(groups.values());

  const placed = files.flatMap((file) => place(ledger, file, runs.get(file.index) ?? []));
  const ofSuite = new Set(files);
  const isOther = (entry: FileEntry): boolean => !ofSuite.has(entry.part?.whole ?? entry);
  const others = (ledger.fresh ?? []).slice(ledger.nextFresh).filter(isOther);
  for (const line of ledger.lockLines.values())
    Object.assign(line, { files: line.files.slice(line.next).filter(isOther), next: 0 });
  const rankOf = ({ placing }: FileEntry): number => placing?.rank ?? 0;
  // Within a rank, files with locks go first, in the framework's order. Then the plan's puts slow files first.
  const turnOf = (entry: FileEntry): number =>
    locksOf(entry).length > 0 ? (runs.get(plannedIndex(entry))?.[0]?.turn ?? 0) : order.length;
  const inOrder = placed.toSorted(
    (a, b) =>
      repeatOf(ledger, a) - repeatOf(ledger, b) ||
      rankOf(a) - rankOf(b) ||
      turnOf(a) - turnOf(b) ||
      plannedIndex(a) - plannedIndex(b),
  );
  ledger.fresh = [...others, ...inOrder];
  ledger.nextFresh = 0;
}

interface Run {
  tests: number;
  rank: number;
  /** Its place in the framework's order. */
  turn: number;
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
