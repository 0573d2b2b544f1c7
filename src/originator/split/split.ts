// Splitting a slow file into parts: which files may be split, and what is recorded afterwards. cut.ts chooses
// where to cut, from the times in test-times.ts. ledger/parts.ts runs the parts and joins their results.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ProjectSettings } from '../../config/settings.ts';
import { matchGlobs } from '../../project/globs.ts';
import type { RunSummary } from '../../protocol/events.ts';
import { withTests } from '../history/history.ts';
import type { Rules } from '../ledger/rules.ts';
import type { Plan } from '../plan/plan.ts';
import type { PlanRequest } from '../plan/request.ts';
import { chooseCuts, sum, type Weight } from './cut.ts';
import { keyOf, readTestTimes, recordTestTimes, weightOf } from './test-times.ts';

type Request = Pick<PlanRequest, 'settings' | 'frameworkArgs' | 'notify'>;

/** A saving below these is not worth a line in the summary. */
const WORTH_TELLING = { ms: 2000, share: 0.1 };

/** Arguments after `--` often choose among the tests, so that no recorded position holds. */
const runsUsualTests = ({ frameworkArgs }: Request): boolean => frameworkArgs.length === 0;

/** A file that uses snapshots is never split: they are numbered within the file, and stored together. */
function isSafe({ root }: ProjectSettings, path: string): boolean {
  try {
    return !/snapshot/i.test(readFileSync(join(root, path), 'utf8'));
  } catch {
    // Running it whole is always safe.
    return false;
  }
}

/** Returns the function that chooses the cuts, or nothing if no file could be cut on any number of slots. */
export async function splitterFor({ files }: Plan, request: Request): Promise<Rules['cut']> {
  const { settings } = request;
  const { split, root } = settings;
  if (!split || !runsUsualTests(request)) return undefined;
  const times = await readTestTimes(settings);
  if (times.size === 0) return undefined;
  const allowed = split === true ? undefined : new Set((await matchGlobs(split, root)).files);
  const known = files.flatMap(({ expectedMs }) => expectedMs ?? []);
  const usualMs = sum(known) / Math.max(1, known.length);
  const weights = files.map(({ name, path, expectedMs = usualMs }): Weight => {
    const recorded = times.get(keyOf(name));
    const mayCut = recorded && !recorded.only_whole && (allowed?.has(join(root, path)) ?? true);
    return mayCut && isSafe(settings, path)
      ? { ms: recorded.ms, timesMs: recorded.tests_ms }
      : { ms: expectedMs };
  });
  return weights.some(({ timesMs }) => timesMs) ? (slots) => chooseCuts(weights, slots).parts : undefined;
}

/** Records the tests' times. With `split` off, returns what it would have saved. */
export async function recordSplitTimes(
  summary: RunSummary,
  slots: number,
  request: Request,
): Promise<RunSummary['bound']> {
  const { settings, notify } = request;
  const { verdicts } = summary;
  if (!runsUsualTests(request)) return undefined;
  for (const { path } of await recordTestTimes(settings, withTests(verdicts)))
    notify('info', `${path} passes only whole, so it will not be split again.`);
  if (settings.split || verdicts.some(({ status }) => status === 'not_run')) return undefined;

  const slowestFirst = verdicts.toSorted((a, b) => b.durationMs - a.durationMs);
  const [slowest] = slowestFirst;
  const leastMs = Math.max(WORTH_TELLING.ms, summary.durationMs * WORTH_TELLING.share);
  // No cut saves more than the slowest file takes, so most long runs need not read their files.
  if (!slowest || slowest.durationMs < leastMs) return undefined;
  const weights = slowestFirst.map((verdict) =>
    verdict.durationMs >= WORTH_TELLING.ms && isSafe(settings, verdict.path)
      ? weightOf(verdict)
      : { ms: verdict.durationMs },
  );
  if (!weights[0]?.timesMs) return undefined;
  const { savingMs } = chooseCuts(weights, slots);
  if (savingMs < leastMs) return undefined;
  const { path, suite, project, durationMs } = slowest;
  return { file: { path, suite, project }, durationMs, savingMs };
}
