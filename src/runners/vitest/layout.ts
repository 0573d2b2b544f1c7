import type { Suite } from '../../protocol/job.ts';

/** What the listing learned about how this suite can run. It travels as the suite's `data`. */
export interface Layout {
  /** One Vitest serves every slot of a listener. Otherwise each worker has its own. */
  shared: boolean;
  globalSetup: boolean;
  /** The projects that have files in this run. As in Vitest, no other project's global set-up runs. */
  projects: string[];
  /** Those whose config allows one file at a time. */
  serial: string[];
}

export function layoutOf(suite: Suite): Layout {
  return suite.data as Layout;
}
