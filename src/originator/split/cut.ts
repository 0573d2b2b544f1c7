// Chooses which files to cut and where, by estimating the run's duration from the recorded times.
import type { Part } from '../../protocol/job.ts';

export interface Weight {
  ms: number;
  /** Its tests' times by position, if it may be split. The rest of `ms` is paid again by each part. */
  timesMs?: number[];
}

export interface Cuts {
  /** Each split file's parts, by the file's index. */
  parts: Map<number, Part[]>;
  savingMs: number;
}

/** The longest that a part may be, as shares of the run's ideal time. The gentlest cut comes first. */
const CAPS = [3, 2, 1.5, 1, 0.75, 0.5, 0.35];
/** For a part's messages, and often a new worker. */
const PART_COST_MS = 100;
/** Times vary from run to run, so a smaller estimated gain does not count. */
const LEAST_GAIN = { ms: 500, share: 0.05 };

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** `files` are in the order that they start. */
export function chooseCuts(files: Weight[], slots: number): Cuts {
  const whole = files.map(({ ms }) => ms);
  const [uncutMs, idealMs] = [runTime(whole, slots), sum(whole) / slots];
  let best: Cuts = { parts: new Map(), savingMs: 0 };
  for (const share of slots > 1 ? CAPS : []) {
    const parts = new Map<number, Part[]>();
    const lengths = files.flatMap(({ ms, timesMs }, index) => {
      if (!timesMs || ms <= idealMs * share) return ms;
      const overheadMs = Math.max(0, ms - sum(timesMs)) + PART_COST_MS;
      // A part spends at least as long on tests as on getting ready.
      const roomMs = Math.max(idealMs * share - overheadMs, overheadMs);
      const ranges = evenRanges(timesMs, Math.min(slots, Math.ceil(sum(timesMs) / roomMs)));
      if (ranges.length < 2) return ms;
      parts.set(index, ranges);
      return ranges.map(({ from, to }) => overheadMs + sum(timesMs.slice(from, to)));
    });
    const savingMs = uncutMs - runTime(lengths, slots);
    const soFarMs = uncutMs - best.savingMs;
    const isWorthIt = savingMs >= LEAST_GAIN.ms && savingMs - best.savingMs >= soFarMs * LEAST_GAIN.share;
    if (isWorthIt) best = { parts, savingMs };
  }
  return best;
}

/** Each goes to the slot that is free first. The many short ones at the end only fill the gaps. */
function runTime(lengths: number[], slots: number): number {
  const ends = Array.from({ length: Math.min(slots, lengths.length) }, () => 0);
  for (const ms of lengths.slice(0, 4 * slots)) {
    const first = ends.reduce((least, end, slot) => (end < (ends[least] ?? 0) ? slot : least), 0);
    ends[first] = (ends[first] ?? 0) + ms;
  }
  return ends.reduce((latest, end) => Math.max(latest, end), sum(lengths) / slots);
}

/** At most `count` runs of neighbours, the longest as short as it can be. Neighbours share their hooks. */
function evenRanges(timesMs: number[], count: number): Part[] {
  const startsUnder = (limitMs: number): number[] => {
    const starts = [0];
    let ms = 0;
    for (const [position, time] of timesMs.entries()) {
      if (ms > 0 && time > 0 && ms + time > limitMs) {
        starts.push(position);
        ms = 0;
      }
      ms += time;
    }
    return starts;
  };
  let [tooLow, enough] = [0, sum(timesMs)];
  while (enough - tooLow > 1) {
    const middle = (tooLow + enough) / 2;
    if (startsUnder(middle).length > count) tooLow = middle;
    else enough = middle;
  }
  // The last is open, so that it takes the tests that are new since the times were recorded.
  return startsUnder(enough).map((from, index, starts) => ({ from, to: starts[index + 1] }));
}
