// Takes out of a job the files that are cached or passed in an earlier attempt, and puts their verdicts back into its outcome.
import type { RunEvent, Verdict } from '../../protocol/events.ts';
import type { Outcome } from '../outcome.ts';
import { plannedEvent, type Plan, type PlannedFile } from '../plan/plan.ts';
import type { CacheRequest, ResultCache } from './result-cache.ts';

/** Call it before any of the job's processes starts. Gives nothing when the cache is off. */
export async function openCache(
  request: Omit<CacheRequest, 'cache' | 'beganAtMs'>,
): Promise<ResultCache | undefined> {
  const [{ cache }, beganAtMs] = [request.settings, Date.now()];
  return cache && (await import('./result-cache.ts')).ResultCache.open({ ...request, cache, beganAtMs });
}

export interface Skipping {
  /** Of the files that must run. */
  plan: Plan;
  /** Tells reporters of all files, the cached ones last, and gives those their verdicts. */
  announce: () => void;
  withCached: (outcome: Outcome) => Outcome & { plan: Plan };
}

interface SkipRequest {
  local: boolean;
  onNodes: boolean;
  repeats?: number;
  earlier?: [PlannedFile, Verdict][];
  emit: (event: RunEvent) => void;
}

export async function skipCached(
  whole: Plan,
  cache: ResultCache | undefined,
  { earlier = [], emit, ...where }: SkipRequest,
): Promise<Skipping> {
  const cached = new Map([...((await cache?.check(whole)) ?? []), ...earlier]);
  const plan = cached.size > 0 ? without(whole, cached) : whole;
  const all = { ...whole, files: [...plan.files, ...cached.keys()] };
  const verdicts = [...cached.values()];
  return {
    plan,
    announce() {
      emit(plannedEvent(all, where));
      for (const [at, verdict] of verdicts.entries())
        emit({ type: 'verdict', file: plan.files.length + at, verdict });
    },
    withCached({ summary, kind }) {
      const notes = [...(summary.notes ?? []), ...(cache?.notes ?? [])];
      return {
        summary: { ...summary, verdicts: [...summary.verdicts, ...verdicts], notes },
        kind,
        plan: all,
      };
    },
  };
}

/** A suite that is loaded whole still is, so its cached files keep their places in its order, as -1. */
function without(plan: Plan, cached: Map<PlannedFile, Verdict>): Plan {
  const files = plan.files.filter((file) => !cached.has(file));
  const places = new Map<PlannedFile | undefined, number>(files.map((file, at) => [file, at]));
  const placesOf = (old: number[]): number[] => old.map((at) => places.get(plan.files[at]) ?? -1);
  return {
    ...plan,
    files,
    loadOrders: new Map([...(plan.loadOrders ?? [])].map(([suite, order]) => [suite, placesOf(order)])),
    // Files of such a suite are cached only if one of them has a test.
    needTests: plan.needTests
      ?.map((suite) => ({ ...suite, files: placesOf(suite.files) }))
      .filter((suite) => !suite.files.includes(-1)),
  };
}
