import type { ChosenSuite, TestRequest } from '../../project/test-plan.ts';
import type { Suite } from '../../protocol/job.ts';
import type { ListRequest } from '../../runners/runner.ts';

/** What the last run's listing gave, and so what this one will probably give. */
export interface CachedListing {
  suite: Suite;
  files: number;
  /** Its workers may start too, and not only a host that is held. */
  startsFreely: boolean;
}

export interface PlanRequest extends TestRequest {
  suites: ChosenSuite[];
  /** `paths` are recorded failures, so a folder among them does not stand for what is in it. */
  onlyFailed?: boolean;
  /** Files to start before all others. */
  first?: ReadonlySet<string>;
  /** The paths that some suite of the run has. Planning adds to them. */
  pathsMet: Set<string>;
  /** The run has no other suites, so a path that these lack is an error. */
  hasAllPaths: boolean;
  /** CI nodes share the job. */
  isShared?: boolean;
  signal: AbortSignal;
  awaitLater?: ListRequest['awaitLater'];
  /** Called as the listing of a job's only suite begins, if the listing cache has that suite. */
  onCachedListing?: (cached: CachedListing) => void;
}
