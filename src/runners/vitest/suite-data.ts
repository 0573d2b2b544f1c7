import type { Suite } from '../../protocol/job.ts';

/** The suite's `data`: what the listing process learned about how the suite can run. */
export interface SuiteData {
  /** One Vitest serves every worker of a listener. Otherwise each worker has its own. */
  shared: boolean;
  globalSetup: boolean;
  /** The projects that have files in this run. As in Vitest, no other project's global set-up runs. */
  projects: string[];
  /** The projects that allow only one file at a time, where others allow more. */
  serial: string[];
}

export function suiteData(suite: Suite): SuiteData {
  return suite.data as SuiteData;
}
