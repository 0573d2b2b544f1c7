// What the runners share to run a project's own reporters once, with all results. A worker saves each file's
// results in its framework's own form (results.ts), and the manager uploads them with the attempt. After the
// job, the originator calls the runner's `ReportersTool`. That starts a child process (in-child.ts),
// which loads the reporters as the framework does, and replays the results to them. sort.ts is for
// the listing, which says what reporters there are.
import type { Suite } from '../../protocol/job.ts';

export interface ReportedFile {
  /** An absolute path. */
  file: string;
  project?: string;
  /** JSON files with this machine's paths in them: one, or one for each part that the file ran in. */
  results: string[];
  /** A failure that its results lack, such as a crash. Reporters must be told of it too. */
  failure?: string;
}

export interface ReportersQuestion {
  suite: Suite;
  /** In the order of the listing. A file that did not run is left out. */
  files: ReportedFile[];
  /** The results that belong to no file, from every listener. */
  others: string[];
  /** Gorgon has failed the suite, so a failure says nothing of its reporters. */
  failed: boolean;
  beganAtMs: number;
}

export interface ReportersAnswer {
  /** Why a reporter fails the run. */
  failure?: string;
}

export interface ReportersRequest {
  question: ReportersQuestion;
  /** A folder for temporary files. */
  folder: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

/** `output` is what the reporters printed. Throws only when aborted. */
export type ReportersTool = (request: ReportersRequest) => Promise<ReportersAnswer & { output: string }>;
