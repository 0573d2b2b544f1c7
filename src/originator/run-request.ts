// What a run and each of its jobs are given, and what they return. The CLI fills these in for run.ts.
import type { FaultKind } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import type { Broker } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { Expansions } from '../project/script/expansions.ts';
import type { ChosenSuite } from '../project/test-plan.ts';
import type { RunEvent, RunSummary } from '../protocol/events.ts';
import type { SharedRun } from './ci/shared-run.ts';
import type { CiNode } from './ci/step.ts';
import type { RunScope } from './history/record-failures.ts';
import type { Plan } from './plan/plan.ts';

/** What the user typed. */
export interface Invocation {
  /** Where it was typed: `paths` are relative to it. */
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** Files, folders or globs; none for the whole suite. */
  paths: string[];
  /** `paths` are the failures that `--failed` read. */
  onlyFailed?: boolean;
  /** Files to start before all others, relative to the project. */
  first?: ReadonlySet<string>;
  /** What followed `--`. */
  frameworkArgs: string[];
  failFast: boolean;
  /** Hides the values of variables that the test script expands. */
  expansions: Expansions;
}

/** Where a run's events go. */
export interface RunOutput {
  emit: (event: RunEvent) => void;
  /** The time since the run began. */
  elapsedMs: () => number;
}

/** RabbitMQ, or a broker in memory with a listener in this process. It may still be connecting. */
export interface RunBroker {
  connected: Promise<Broker>;
  close: () => Promise<void>;
  /** Present when this is one node of a CI run. */
  node?: CiNode;
}

export interface RunRequest {
  /** The ids of the run's jobs begin with it. */
  id: string;
  invocation: Invocation;
  scope: RunScope;
  /** `--cluster` was given, and wins over a cluster id from `before_originate`. */
  keepCluster: boolean;
  verbose: boolean;
  /** Cancels the run. */
  signal: AbortSignal;
  output: RunOutput;
  loadSettings: () => Promise<ProjectSettings>;
  openBroker: (settings: ProjectSettings, logger: Logger) => RunBroker;
  /** Shows the verdict and writes the reports. */
  report: (summary: RunSummary) => Promise<void>;
  onCallbackOutput: (output: string) => void;
  onTeardownError: (error: unknown) => void;
}

/** What differs from one of a run's jobs to the next. */
export interface JobOrder {
  suites: ChosenSuite[];
  /** The run has no other suites, so a path that these lack is an error. */
  hasAllPaths: boolean;
  output: RunOutput;
  signal: AbortSignal;
}

export type RunJob = (order: JobOrder) => Promise<Outcome & { plan: Plan }>;

export interface JobRequest extends Omit<JobOrder, 'signal'> {
  id: string;
  /** Names the listeners' workspaces, in place of this machine and the project's folder. */
  projectKey?: string;
  settings: ProjectSettings;
  invocation: Invocation;
  /** Tests run in the project's own folder, with no sync: by a listener in this process, or in each CI node's. */
  local: boolean;
  hasOneSlot?: boolean;
  /** Present when the listeners are the nodes of a CI run, each in a checkout of its own. */
  shared?: SharedRun;
  broker: Promise<Broker>;
  logger: Logger;
  /** The paths of the command line that some suite of the run has. */
  pathsMet: Set<string>;
}

export interface Outcome {
  summary: RunSummary;
  /** The kind of the summary's error, which decides the exit code. */
  kind?: FaultKind;
  /** Another CI node has originated the job, and has its verdicts and coverage. */
  isElsewhere?: boolean;
}

export function emptySummary(status: RunSummary['status'], { elapsedMs }: RunOutput): RunSummary {
  return { status, verdicts: [], problems: [], durationMs: elapsedMs() };
}
