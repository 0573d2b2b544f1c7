// What the runners share to merge coverage from many machines into one report. On a listener, hosts and
// workers write raw data into their coverage folder (data.ts), and the manager uploads it. After the run, the
// originator calls the runner's `CoverageTool`. That usually starts a child process (report-in-child.ts),
// which gives the data to the project's own coverage tool. c8.ts is that tool for Mocha and node:test, and
// realign.ts corrects V8's offsets between machines. wrapper.ts says what happens when a test script has c8 or
// nyc in front of the framework.
import type { Suite } from '../../protocol/job.ts';

/** One file that a host or a worker put into its coverage folder. */
export interface CoverageData {
  /** The path of a gzipped copy on the originator. */
  file: string;
  /** The project's folder where the data was made. */
  root: string;
  listener: string;
}

/** What the reporting process is told about the run. */
export interface CoverageQuestion {
  suite: Suite;
  /** The project's folder on the originator. */
  root: string;
  data: CoverageData[];
  /** False when some data is missing. No threshold may then be judged or changed. */
  whole: boolean;
  /** A file of the suite did not pass. */
  failed: boolean;
}

export interface CoverageRequest {
  question: CoverageQuestion;
  /** A folder for temporary files. */
  folder: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

export interface CoverageOutcome {
  /** What the project's reporters printed. */
  output: string;
  /** The thresholds that were missed, in the tool's own words. */
  missed?: string;
  warning?: string;
}

/** How a runner's coverage is collected and reported. */
export interface CoverageTool {
  /** Variables that make a process write V8's data into `folder`. A coverage wrapper replaces such a tool. */
  env?: (folder: string) => Record<string, string>;
  /** Hooks that run after a worker's last file add to the coverage. */
  coversTeardown?: boolean;
  /** Throws a GorgonError, before any test runs, when the tool is missing. */
  check?: (cwd: string) => void;
  /** Runs on the originator. Throws a GorgonError when no report could be made. */
  report: (request: CoverageRequest) => Promise<CoverageOutcome>;
}

/** Whether anything measures the suite's coverage, which is whole only if every file runs. */
export function collectsCoverage(suite: Suite, env: NodeJS.ProcessEnv): boolean {
  return Boolean(suite.coverage ?? suite.measured ?? suite.env.NODE_V8_COVERAGE ?? env.NODE_V8_COVERAGE);
}
