import type { SuiteRequest } from '../../project/project.ts';
import type { Suite } from '../../protocol/job.ts';

/** What the last run's listing gave, and so what this one will probably give. */
export interface CachedListing {
  suite: Suite;
  files: number;
}

export interface PlanRequest extends SuiteRequest {
  /** Where the command was typed: `paths` are relative to it. */
  cwd: string;
  /** `paths` are recorded failures, so a folder among them does not stand for what is in it. */
  onlyFailed?: boolean;
  signal: AbortSignal;
  /** Called as the listing of a job's only suite begins, if the listing cache has that suite. */
  onCachedListing?: (cached: CachedListing) => void;
}
