// Synced files have the originator's mtimes, so make and Cargo rebuild what they would rebuild there. Two kinds
// of mtime would mislead a cache on the listener, and are moved, with as many others as it takes to keep the order:
// - new content dated before the last job ended, such as an edit saved during that job, or a restored backup;
// - a time in the listener's future.
import { lstatSync, lutimesSync } from 'node:fs';
import { locate, type RawPath } from './tree.ts';

/** From an mtime on the originator to the one that its files have here, in ms. */
export type Moves = Map<number, number>;

export interface Window {
  /** When the last job ended. */
  fromMs: number;
  nowMs: number;
}

/** Moved times are this far apart at most, which suits tools that compare whole seconds. */
const WIDEST_STEP_MS = 1000;
/** Node sets mtimes to the microsecond, and rounds twice on the way. */
const NARROWEST_STEP_MS = 0.004;

/** `times` has each mtime, and whether a file with new content has it. Earlier moves stay where they can. */
export function planMoves(times: Map<number, boolean>, earlier: Moves, { fromMs, nowMs }: Window): Moves {
  const share = (nowMs - fromMs) / (times.size + 1);
  const step = Math.max(NARROWEST_STEP_MS, Math.min(WIDEST_STEP_MS, share));
  const places = [...times]
    .toSorted(([a], [b]) => a - b)
    .map(([source, isNew]) => {
      const given = earlier.get(source) ?? source;
      return { source, given: isNew && given <= fromMs ? fromMs + step : given };
    });
  let after = -Infinity;
  for (const place of places) after = place.given = place.given > after ? place.given : after + step;
  let before = nowMs;
  for (const place of places.toReversed())
    before = place.given = place.given < before ? place.given : before - step;
  return new Map(places.filter((at) => at.given !== at.source).map((at) => [at.source, at.given]));
}

interface Synced {
  workspace: string;
  /** What rsync named. That includes each file that was moved before, since rsync has set it back. */
  named: RawPath[];
  all: Iterable<RawPath>;
  rewritten: Set<RawPath>;
}

/** Call it after each sync, with the moves that it returned the last time. */
export function moveMtimes(synced: Synced, earlier: Moves, idleSinceMs: number): Moves {
  const { workspace, rewritten } = synced;
  const plan = (paths: Iterable<RawPath>): { mtimes: [RawPath, number][]; moves: Moves } => {
    // Git compares its index's mtime with the times that the index holds, which are the originator's.
    const mtimes = [...paths]
      .filter((path) => path.split('/', 1)[0] !== '.git')
      .map((path): [RawPath, number] => [path, lstatSync(locate(workspace, path)).mtimeMs]);
    const times = new Map<number, boolean>();
    for (const [path, time] of mtimes) times.set(time, times.get(time) || rewritten.has(path));
    return { mtimes, moves: planMoves(times, earlier, { fromMs: idleSinceMs, nowMs: Date.now() }) };
  };

  let { mtimes, moves } = plan(synced.named);
  // Only a new move can upset the order of the files that rsync left alone.
  if ([...moves].some(([source, given]) => earlier.get(source) !== given))
    ({ mtimes, moves } = plan(synced.all));
  for (const [path, time] of mtimes) {
    const given = moves.get(time);
    if (given !== undefined) lutimesSync(locate(workspace, path), given / 1000, given / 1000);
  }
  return moves;
}
