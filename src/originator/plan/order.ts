import { statSync } from 'node:fs';
import type { TestFile } from '../../protocol/job.ts';

type Timed = TestFile & { expectedMs?: number };

/** Enough known files to judge the others by. */
const SAMPLE = 200;
/** A ranked file quicker than this is not worth the new worker that follows when it goes ahead. */
const LOWEST_TIER_MS = 2000;

/**
 * Slowest first, so that no long file starts last. A slot keeps one warm worker, and a change of suite
 * restarts it, so each suite's files stay together; the suite with the slowest file leads. The paths in
 * `first` go ahead of all that.
 */
export function orderFiles<T extends Timed>(suites: T[][], root: string, first?: ReadonlySet<string>): T[] {
  const sizeOf = ({ path }: T): number => {
    try {
      return statSync(`${root}/${path}`).size;
    } catch {
      // It only costs the order. Running the file says what is wrong with it.
      return 0;
    }
  };
  const everywhere = once(() => msPerByte(suites.flat(), sizeOf));
  const ranked = suites.map((files) => {
    const rate = once(() => msPerByte(files, sizeOf) ?? everywhere() ?? 1);
    return files
      .map((file) => ({
        file,
        weight: file.rank === undefined ? (file.expectedMs ?? sizeOf(file) * rate()) : tier(file),
      }))
      .toSorted(
        (a, b) =>
          b.weight - a.weight ||
          (a.file.rank ?? 0) - (b.file.rank ?? 0) ||
          Number(a.file.path > b.file.path) - Number(a.file.path < b.file.path),
      );
  });
  const ordered = ranked
    .toSorted((a, b) => (b[0]?.weight ?? 0) - (a[0]?.weight ?? 0))
    .flatMap((entries) => entries.map(({ file }) => file));
  if (!first?.size) return ordered;
  return ordered.toSorted((a, b) => Number(first.has(b.path)) - Number(first.has(a.path)));
}

/** Ranked files keep their order within each doubling of time, since every step back restarts a worker. */
function tier({ expectedMs = 0 }: Timed): number {
  if (expectedMs < LOWEST_TIER_MS) return 0;
  return LOWEST_TIER_MS * 2 ** Math.floor(Math.log2(expectedMs / LOWEST_TIER_MS));
}

/**
 * Puts a file with no recorded time among those that have one. Medians, since one file often dwarfs the rest.
 */
function msPerByte<T extends Timed>(files: T[], sizeOf: (file: T) => number): number | undefined {
  const known = files.filter((file) => file.expectedMs !== undefined);
  if (known.length === 0) return undefined;
  const step = Math.ceil(known.length / SAMPLE);
  const sample = known.filter((_, index) => index % step === 0);
  return (
    Math.max(1, median(sample.map((file) => file.expectedMs ?? 0))) / Math.max(1, median(sample.map(sizeOf)))
  );
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? 0;
}

function once<T>(compute: () => T): () => T {
  let result: { value: T } | undefined;
  return () => (result ??= { value: compute() }).value;
}
