// What a run and each of its jobs are given. The CLI fills these in for run.ts.
import type { Phases } from '../base/async/phases.ts';
import type { Logger } from '../base/log/logger.ts';
import type { Broker } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { ChosenSuite } from '../project/test-plan.ts';
import type { RunSummary } from '../protocol/events.ts';
import type { SharedRun } from './ci/shared-run.ts';
import type { CiNode } from './ci/step.ts';
import type { RunScope } from './history/record-failures.ts';
import type { Invocation } from './invocation.ts';
import type { Outcome, RunOutput } from './outcome.ts';
import type { Plan } from './plan/plan.ts';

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
  /** For `gorgon bisect`. The run then records nothing, and runs no test natively. */
  inPlaceOfJob?: (phases: Phases<void>, request: JobRequest) => ReturnType<RunJob>;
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
