import type { Suite } from '../../protocol/job.ts';

/** The suite's `data`: what the listing process learned, for `launch` and the workers. */
export interface SuiteData {
  /** Node's options from Mocha's config. */
  nodeArgs: string[];
  /** A `--require` module may export global fixtures. */
  needsHost: boolean;
  /** This Mocha lacks the internals, so its CLI runs each file. */
  viaCli: boolean;
  /** The files were named, and not found by Mocha's own search. */
  chosen: boolean;
}

export function suiteData({ data }: Suite): SuiteData {
  return { nodeArgs: [], needsHost: false, viaCli: false, chosen: false, ...(data as Partial<SuiteData>) };
}
