import type { Suite } from '../../protocol/job.ts';

/** The suite's `data`: what the listing process learned of the config. */
export interface SuiteData {
  globalTimeout: number;
  /** The projects that have `workers: 1`. */
  inTurn: string[];
  /** For the reporters. Paths are relative to the suite's folder. */
  configFile?: string;
  reporters?: string[];
}

export function suiteData({ data }: Pick<Suite, 'data'>): SuiteData {
  return { globalTimeout: 0, inTurn: [], ...(data as Partial<SuiteData>) };
}
