// The results that workers saved for the project's reporters.
import { LIMITS } from '../../base/limits.ts';
import { decidingAttempts, isPass, piecesOf, type RunSummary, type Verdict } from '../../protocol/events.ts';
import type { Plan } from '../plan/plan.ts';
import type { ArtifactStore, ReceivedBundle } from './artifact-store.ts';

export interface SavedResults {
  /** The project's folder where they were made. */
  root: string;
  gzipped: Buffer;
}

export function resultsIn(
  bundles: ReceivedBundle[],
  suite: number,
  { spool }: ArtifactStore,
): SavedResults[] {
  return bundles.flatMap(({ id, root, results = [] }) =>
    results
      .filter((each) => each.suite === suite)
      .map(({ span }) => ({ root, gzipped: spool.gzipped(id, span) })),
  );
}

/** Those of the attempts that gave the verdict, or those kept from an earlier run. */
export function resultsOf(verdict: Verdict, suite: number, artifacts: ArtifactStore): SavedResults[] {
  if (verdict.replays)
    return verdict.replays.map(({ root, data }) => ({ root, gzipped: Buffer.from(data, 'base64') }));
  const pieces = decidingAttempts(verdict).flatMap(piecesOf);
  return resultsIn(
    pieces.flatMap(({ result }) => artifacts.ofAttempt(result?.parcel)),
    suite,
    artifacts,
  );
}

/** Gives each pass its `replays`. A file with none must run again, for its reporters' sake. */
export function withReplays(
  summary: RunSummary,
  { suites, files }: Plan,
  artifacts: ArtifactStore,
): RunSummary {
  const verdicts = summary.verdicts.map((verdict, index) => {
    const suite = files[index]?.suite ?? 0;
    if (!suites[suite]?.reporters || !isPass(verdict.status)) return verdict;
    const results = resultsOf(verdict, suite, artifacts);
    const bytes = results.reduce((sum, { gzipped }) => sum + gzipped.length, 0);
    if (bytes === 0 || bytes > LIMITS.replayBytes) return verdict;
    return {
      ...verdict,
      replays: results.map(({ root, gzipped }) => ({ root, data: gzipped.toString('base64') })),
    };
  });
  return { ...summary, verdicts };
}
