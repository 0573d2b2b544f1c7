// What is remembered of slow files, in .gorgon/test-times.json.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { ignore } from '../../base/async/async.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { decidingAttempts, isPass, type FileName, type Verdict } from '../../protocol/events.ts';
import { positionTimes } from '../../protocol/results.ts';
import { DAMAGED, readState } from '../history/state-file.ts';
import { sum, type Weight } from './cut.ts';

/** No quicker file is worth splitting. */
const SLOW_MS = 1000;

const entry = z.object({
  path: z.string(),
  suite: z.string().optional(),
  project: z.string().optional(),
  /** The file's time when it runs whole. */
  ms: z.number().nonnegative(),
  tests_ms: z.array(z.number().nonnegative()),
  only_whole: z.boolean().optional(),
});
const record = z.object({ version: z.literal(1), files: z.array(entry) });

export type TestTimes = Map<string, z.infer<typeof entry>>;

export const keyOf = ({ path, suite, project }: FileName): string => JSON.stringify([path, suite, project]);
const fileOf = ({ stateFolder }: ProjectSettings): string => join(stateFolder, 'test-times.json');

export async function readTestTimes(settings: ProjectSettings): Promise<TestTimes> {
  // Without the times, files run whole and are timed afresh.
  const read = await readState(fileOf(settings), (json) => record.parse(json)).catch(ignore);
  return new Map(read && read !== DAMAGED ? read.files.map((file) => [keyOf(file), file]) : []);
}

/** What the file would take whole. It has no `timesMs` unless it passed and its runner can split it. */
export function weightOf(verdict: Verdict): Weight {
  const results = decidingAttempts(verdict).flatMap(({ result }) => result ?? []);
  if (results.length === 0 || !results.every(({ status, split }) => status === 'passed' && split))
    return { ms: verdict.durationMs };
  const times = results.map(positionTimes);
  const overheadMs = Math.min(...results.map(({ durationMs }, part) => durationMs - sum(times[part] ?? [])));
  const ms = verdict.durationMs - (results.length - 1) * Math.max(0, overheadMs);
  return { ms, timesMs: times.flat().map(Math.round) };
}

/** Returns the files that turned out to pass only whole. */
export async function recordTestTimes(settings: ProjectSettings, verdicts: Verdict[]): Promise<Verdict[]> {
  const known = await readTestTimes(settings);
  const onlyWhole: Verdict[] = [];
  const had = known.size;
  for (const verdict of verdicts) {
    if (verdict.status === 'not_run' || (had === 0 && verdict.durationMs < SLOW_MS)) continue;
    const { path, suite, project, attempts } = verdict;
    const earlier = known.get(keyOf(verdict));
    if (earlier?.only_whole) continue;
    const { ms, timesMs = [] } = weightOf(verdict);
    const file = { path, suite, project, ms: Math.round(ms), tests_ms: timesMs };
    known.delete(keyOf(verdict));
    // With fewer tests than were recorded, a part may have failed just for being empty.
    const fellBack = attempts[0]?.part && !attempts.at(-1)?.part && isPass(verdict.status);
    if (fellBack && timesMs.length >= (earlier?.tests_ms.length ?? 0)) {
      onlyWhole.push(verdict);
      known.set(keyOf(verdict), { ...file, tests_ms: [], only_whole: true });
    } else if (ms >= SLOW_MS && timesMs.length > 1) known.set(keyOf(verdict), file);
  }
  const files = [...known.values()].filter(({ path }) => existsSync(join(settings.root, path)));
  const lines = files.map((file) => `\n${JSON.stringify(file)}`).join(',');
  if (had + files.length === 0) return onlyWhole;
  // If this fails, so does the runtime file, which says why.
  await writeAtomically(fileOf(settings), `{"version":1,"files":[${lines}\n]}\n`).catch(ignore);
  return onlyWhole;
}
