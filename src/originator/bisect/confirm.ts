// A cause is named only if the file does otherwise with it than without it, more often than chance explains.
import type { Count, Evidence } from '../../protocol/bisect.ts';
import { added } from './lab.ts';

/** Seven failures against seven passes are just enough. */
const SURE = 0.0003;
/** For a file that has also failed without the cause, and so surely fails by chance. */
const SURER = 0.000_01;
/** Runs go in uneven blocks, so that a failure on every second or third run cannot keep step with them. */
const BLOCKS = [
  ['without', 2],
  ['within', 5],
  ['without', 5],
  ['within', 2],
] as const;
const MOST_CYCLES = 4;
/** After a whole cycle, a cause with worse odds than this is not worth another. */
const PROMISING = 0.1;

/** Each runs the file so many times, one after another. */
export type Arms = Record<keyof Evidence, (times: number) => Promise<Count>>;

/** Whether it fails more often `within` than `without`. */
export async function confirm(arms: Arms): Promise<Evidence | undefined> {
  const evidence = { within: { failed: 0, runs: 0 }, without: { failed: 0, runs: 0 } };
  for (let cycle = 0; cycle < MOST_CYCLES; cycle++) {
    for (const [arm, times] of BLOCKS) {
      evidence[arm] = added(evidence[arm], await arms[arm](times));
      const { within, without } = evidence;
      if ((within.runs > 0 && within.failed === 0) || without.failed * 3 > without.runs) return undefined;
    }
    const odds = oddsByChance(evidence);
    if (odds < (evidence.without.failed > 0 ? SURER : SURE)) return evidence;
    if (odds > PROMISING) return undefined;
  }
  return undefined;
}

/** Fisher's exact test: how likely chance alone puts at least this many of the failures `within`. */
export function oddsByChance({ within, without }: Evidence): number {
  const failed = within.failed + without.failed;
  let ways = 0;
  for (let here = within.failed; here <= Math.min(failed, within.runs); here++)
    ways += choose(within.runs, here) * choose(without.runs, failed - here);
  return ways / choose(within.runs + without.runs, failed);
}

function choose(from: number, taken: number): number {
  let ways = 1;
  for (let step = 1; step <= taken; step++) ways = (ways * (from - taken + step)) / step;
  return ways;
}
