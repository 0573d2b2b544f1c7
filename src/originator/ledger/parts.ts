// A split file passes only when its parts pass and provably hold each of its tests once.
import { positionTimes, type FileResult } from '../../protocol/results.ts';
import { isPresent, move, newEntry, type FileEntry, type Ledger } from './state.ts';

/** Waits for the first listener that is ready to run: by then, the others have answered too. */
export function cutFiles(ledger: Ledger): void {
  const listeners = [...ledger.listeners.values()];
  if (!listeners.some(({ phase }) => phase === 'running')) return;
  const slots = listeners
    .filter((listener) => isPresent(listener) && !(listener.phase === 'queued' && listener.detail))
    .reduce((sum, listener) => sum + listener.slots, 0);
  const cuts = ledger.rules.cut?.(Math.min(slots, ledger.rules.maxOpen));
  ledger.fresh = ledger.files.slice().flatMap((whole) => {
    const ranges = cuts?.get(whole.index);
    if (!ranges) return whole;
    const parts = ranges.map((range, index): FileEntry => ({
      ...newEntry(whole.name, ledger.files.length + index),
      history: whole.history,
      part: { whole, range, label: { number: index + 1, of: ranges.length } },
    }));
    ledger.files.push(...parts);
    ledger.counts.waiting += parts.length;
    // The parts are its first attempt, so a worker that has loaded it is not given it whole.
    whole.attempt = 1;
    move(ledger, whole, { at: 'split', parts });
    return parts;
  });
}

export function joinParts({ place }: FileEntry): FileResult | 'unfinished' | 'run whole' {
  const parts = place.at === 'split' ? place.parts : [];
  const results = parts.flatMap((part) => (part.place.at === 'spent' ? part.place.result : []));
  if (results.length < parts.length) return 'unfinished';
  const outline = results[0]?.split?.outline;
  if (!outline) return 'run whole';

  let covered = 0;
  for (const [index, result] of results.entries()) {
    const { from, to = outline.count } = parts[index]?.part?.range ?? {};
    const isSameFile = result.split?.outline?.digest === outline.digest;
    if (result.status !== 'passed' || !isSameFile || from !== covered) return 'run whole';
    covered += positionTimes(result).length;
    if (covered !== Math.min(to, outline.count)) return 'run whole';
  }
  if (covered !== outline.count) return 'run whole';
  return {
    status: 'passed',
    durationMs: results.reduce((sum, { durationMs }) => sum + durationMs, 0),
    tests: results.flatMap(({ tests }) => tests),
    errors: [],
    output: '',
  };
}
