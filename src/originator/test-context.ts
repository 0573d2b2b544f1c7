// What run-tests.ts is given, and what it shares with the code in script/.
import type { ProjectSettings } from '../config/settings.ts';
import type { Invocation } from './invocation.ts';
import type { Jobs } from './jobs.ts';
import type { RunOutput } from './outcome.ts';
import type { Choice } from './plan/choose.ts';
import type { RunJob } from './run-request.ts';
import type { Tally } from './tally.ts';

export interface TestsRequest {
  settings: ProjectSettings;
  invocation: Invocation;
  /** With `--failed` after a command that failed: the calls that it reached. */
  earlierCalls: string[] | undefined;
  /** For `--list` and `bisect`: `runJob` gives no verdict, and no test may run natively. */
  listing: boolean;
  local: boolean;
  /** CI nodes share the run, so a call's files and outputs may be on another. */
  isShared?: boolean;
  /** Holds the paths of the command line that some suite has. */
  pathsMet: Set<string>;
  runJob: RunJob;
  output: RunOutput;
  signal: AbortSignal;
}

export interface RunTests extends TestsRequest {
  choices: Choice[];
  isNarrowed: boolean;
  jobs: Jobs;
  tally: Tally;
}
