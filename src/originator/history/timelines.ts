// What ran where and when, in the last few runs in which a file failed. `gorgon bisect` starts from it.
import { join } from 'node:path';
import * as z from 'zod';
import { ignore } from '../../base/async/async.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { clueIn } from '../../protocol/clues.ts';
import { piecesOf, type Attempt, type Verdict } from '../../protocol/events.ts';
import type { Variant } from './failure-notes.ts';
import { DAMAGED, readState } from './state-file.ts';

const KEPT_RUNS = 5;
/** Older runs are dropped once the newer ones have this many files. */
const KEPT_FILES = 50_000;

const span = z.object({
  listener: z.string(),
  worker: z.int(),
  fromMs: z.number(),
  toMs: z.number(),
  /** Present if it failed. */
  failure: z.object({ clue: z.string().optional(), seed: z.string().optional() }).optional(),
});
export type Span = z.infer<typeof span>;

const timeline = z.object({
  /** It ran in the project's own folder. */
  local: z.boolean(),
  /** As in `Variant`. */
  suite: z.string(),
  args: z.string(),
  files: z.array(z.object({ path: z.string(), project: z.string().optional(), spans: z.array(span) })),
});
export type Timeline = z.infer<typeof timeline>;

const stored = z.object({ version: z.literal(1), runs: z.array(timeline) });

const fileIn = (stateFolder: string): string => join(stateFolder, 'timelines.json');

/** The newest first. */
async function readTimelines(stateFolder: string): Promise<Timeline[]> {
  // With no record, bisect tries every file.
  const read = await readState(fileIn(stateFolder), (json) => stored.parse(json)).catch(ignore);
  return read && read !== DAMAGED ? read.runs : [];
}

/** The newest run in which the file failed. */
export async function timelineOf(stateFolder: string, path: string): Promise<Timeline | undefined> {
  return (await readTimelines(stateFolder)).find(({ files }) =>
    files.some((file) => file.path === path && file.spans.some(({ failure }) => failure)),
  );
}

/** Never throws. A run in which nothing failed leaves the earlier ones in place. */
export async function recordTimeline(
  stateFolder: string,
  verdicts: Verdict[],
  { suite, args, local }: Variant & { local: boolean },
): Promise<void> {
  if (!verdicts.some(({ attempts }) => attempts.some(hasFailed))) return;
  const files = verdicts.map(({ path, project, attempts }) => ({
    path,
    project,
    spans: attempts.flatMap(spansOf),
  }));
  let kept = files.length;
  const earlier = (await readTimelines(stateFolder)).filter(
    (run) => (kept += run.files.length) <= KEPT_FILES,
  );
  const runs = [{ local, suite, args, files }, ...earlier].slice(0, KEPT_RUNS);
  // Where the state folder cannot be written, saving the run's history says so.
  await writeAtomically(fileIn(stateFolder), JSON.stringify({ version: 1, runs })).catch(ignore);
}

const hasFailed = ({ result }: Attempt): boolean =>
  result !== undefined &&
  (result.status !== 'passed' || result.tests.some(({ status }) => status === 'flaky'));

function spansOf(attempt: Attempt): Span[] {
  const whole = attempt.result;
  return piecesOf(attempt).flatMap((piece) => {
    const { listener, worker, startedMs: fromMs, result } = piece;
    if (!result || !whole) return [];
    const failure = hasFailed(piece) ? { clue: clueIn(whole), seed: whole.shuffle?.seed } : undefined;
    return { listener, worker, fromMs, toMs: fromMs + Math.round(result.durationMs), failure };
  });
}
