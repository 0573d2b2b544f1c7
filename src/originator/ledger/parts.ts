// A split file passes only when its parts pass and provably hold each of its tests once.
import { LIMITS } from '../../base/limits.ts';
import type { Part } from '../../protocol/job.ts';
import { positionTimes, type FileResult } from '../../protocol/results.ts';
import { newEntry } from './create.ts';
import { move, type FileEntry, type Ledger } from './state.ts';

/** Puts parts in a file's place, and returns them. */
export function divide(ledger: Ledger, whole: FileEntry, ranges: Part[]): FileEntry[] {
  const parts: FileEntry[] = [];
  for (const range of ranges) {
    const entry = newEntry(whole.name, ledger.files.length);
    if (range.inOrder) entry.part = { whole, range, follows: parts.at(-1) };
    else {
      entry.part = { whole, range, label: { number: parts.length + 1, of: ranges.length } };
      entry.history = whole.history;
    }
    parts.push(entry);
    ledger.files.push(entry);
    ledger.counts.waiting++;
  }
  // The parts are an attempt of its own, so a worker that has loaded it is not given it whole.
  whole.attempt++;
  move(ledger, whole, { at: 'split', parts });
  return parts;
}

export function partsOf({ place }: FileEntry): FileEntry[] {
  return place.at === 'split' ? place.parts : [];
}

/** Returns nothing until every part has ended. */
export function resultsOfParts(whole: FileEntry): FileResult[] | undefined {
  const parts = partsOf(whole);
  if (parts.some(({ place }) => place.at !== 'ended')) return undefined;
  return parts.flatMap(({ place }) => (place.at === 'ended' ? (place.result ?? []) : []));
}

/** Whether the parts passed, and provably hold each of the file's tests once. */
export function partsAddUp(whole: FileEntry, results: FileResult[]): boolean {
  const parts = partsOf(whole);
  const outline = results[0]?.split?.outline;
  if (!outline) return false;

  let covered = 0;
  for (const [index, result] of results.entries()) {
    const { from, to = outline.count } = parts[index]?.part?.range ?? {};
    const isSameFile = result.split?.outline?.digest === outline.digest;
    if (result.status !== 'passed' || !isSameFile || from !== covered) return false;
    covered += positionTimes(result).length;
    if (covered !== Math.min(to, outline.count)) return false;
  }
  return covered === outline.count;
}

export function joinResults(results: FileResult[]): FileResult {
  const failures = results.filter(({ status }) => status !== 'passed');
  const worst = failures.find(({ status }) => status !== 'failed') ?? failures[0];
  return {
    status: 'passed',
    ...worst,
    durationMs: results.reduce((sum, { durationMs }) => sum + durationMs, 0),
    tests: results.flatMap(({ tests }) => tests),
    errors: results.flatMap(({ errors }) => errors),
    output: lastChars(results.map(({ output }) => output).join('')),
    split: undefined,
  };
}

const lastChars = (output: string): string => output.slice(-LIMITS.outputChars);
