// The types of Playwright that this runner reads. Tests, results and errors are its documented reporter API.
// The rest is private, and internals.ts and dispatcher.ts say how it is used.
import type { ChildProcess } from 'node:child_process';
import type { EventEmitter } from 'node:events';

export interface TestError {
  message?: string;
  stack?: string;
  value?: string;
  snippet?: string;
  location?: { file: string };
  cause?: TestError;
}

export interface Attempt {
  status: 'passed' | 'failed' | 'timedOut' | 'skipped' | 'interrupted';
  duration: number;
  retry: number;
  errors: TestError[];
  attachments: { name: string; path?: string }[];
}

export interface TestCase {
  /** The titles of the root, the project, the file, the groups and the test. */
  titlePath: () => string[];
  outcome: () => 'skipped' | 'expected' | 'unexpected' | 'flaky';
  expectedStatus: Attempt['status'];
  annotations: unknown[];
  retries: number;
  results: Attempt[];
}

export interface Project {
  /** The project's name, made unique. */
  id: string;
  deps: Project[];
  teardown?: Project;
  project: { outputDir: string; testDir: string; workers?: number };
  /** Older versions keep the option here. */
  workers?: number;
}

/** Tests of one file that a worker runs together. */
export interface Group {
  projectId: string;
  requireFile: string;
  tests: TestCase[];
}

export type EnvByProject = Map<string, Record<string, string | undefined>>;

export interface WorkerProcess extends EventEmitter {
  process?: ChildProcess;
  parallelIndex: number;
  _params: { parallelIndex: number; artifactsDir: string };
}

export interface Dispatcher {
  run: (groups: Group[], env: EnvByProject) => Promise<void>;
  stop: () => Promise<void>;
  _queue: Group[];
  _workerSlots: { worker?: WorkerProcess; jobDispatcher?: unknown }[];
  _isStopped: boolean;
  _scheduleJob: () => unknown;
  _findFirstJobToRun: () => number;
  _checkFinished: () => void;
  _isWorkerRedundant: () => boolean;
  _createWorker: (...args: unknown[]) => WorkerProcess;
}

export interface Phase {
  dispatcher: Dispatcher;
  projects: { project: Project; testGroups: Group[] }[];
}

export type ReporterEntry = [name: string, options?: { outputFile?: string }];

export interface Config {
  configFile?: string;
  reporter: ReporterEntry[];
  maxFailures: number;
  globalTimeout: number;
  workers: number;
  failOnFlakyTests?: boolean;
}

export interface TestRun {
  config: {
    projects: Project[];
    config: Config;
    /** Older versions keep the option here. */
    failOnFlakyTests?: boolean;
  };
  reporter: { _reporter: { _reporters: unknown[] } };
  projectFiles: Map<Project, string[]>;
  phases: Phase[];
}

export type Step = (run: TestRun, errors: TestError[], softErrors: TestError[]) => Promise<void>;

export interface Task {
  title: string;
  setup?: Step;
}
