// Finds, reads and checks gorgon.json and gorgon_listener.json, and merges them with flags and variables.
// This file has the types of the result, which project.ts, listener.ts and cluster.ts load in these steps:
//   locate.ts finds the file, and encoding.ts and document.ts parse it;
//   normalize.ts converts loosely typed values, and read-config.ts checks them against schemas.ts;
//   connection.ts and file-server.ts resolve the keys that name a server.
// A new key goes into schemas.ts, into its type here and into its loader.
import type { Connection } from '../protocol/connection.ts';
import type { FileServer } from '../protocol/file-server.ts';
import type { Job, RunnerName } from '../protocol/job.ts';

export interface ClusterSettings {
  /** Absent when none is configured. */
  connection: Connection | undefined;
  clusterId: string;
  /** Warnings about the config itself, such as an unknown key. */
  warnings: string[];
}

export interface SuiteSettings {
  /** Absent when the config has no `suites`. */
  name?: string;
  /** Relative to the project; `.` for the project itself. */
  cwd: string;
  /** Absent when the runner is to be detected. */
  runner?: RunnerName;
  /** Globs relative to `cwd`. */
  files?: string[];
  /** Absent when they are to be taken from the `test` script. */
  args?: string[];
  env: Record<string, string>;
  command?: string[];
}

export interface CacheSettings {
  /** `audit` and `refresh` run every file, and still record it. */
  mode: 'use' | 'audit' | 'refresh';
  /** Absolute. */
  folder: string;
  /** These globs are relative to the project. */
  inputs: string[];
  ignore: string[];
  never: string[];
  /** The files that Gorgon itself writes, absolute. They are no inputs. */
  outputs: string[];
}

export interface LockSettings {
  name: string;
  /** Globs relative to the project. */
  files: string[];
  /** How many of them may run at once, on each listener or in the whole cluster. */
  max: number;
  scope: 'listener' | 'cluster';
}

export interface ProjectSettings extends ClusterSettings {
  /** The project's folder, absolute and with links resolved. */
  root: string;
  /** `.gorgon` in the project, absolute. */
  stateFolder: string;
  /** The config's `$schema` names the copy in the state folder. */
  wantsSchemaCopy: boolean;
  suites: SuiteSettings[];
  /** The package script to run, or `false` for none. Absent for `test`, which need not exist. */
  script?: string | false;
  /** `--script NAME` was given, which outranks the config's suites. */
  scriptGiven?: boolean;
  /** The variables of `env`, for every suite and for the test script. */
  env: Record<string, string>;
  passEnv: string[];
  timeoutMs: number;
  retries: number;
  retryDelayMs: number;
  maxWorkers: number | undefined;
  /** `--workers` was given, which overrides a suite's wish for one file at a time. */
  workersGiven?: boolean;
  /** Which files may be split: all, or those that match these globs. Absent for none. */
  split?: true | string[];
  /** Absent when there are none. */
  locks?: LockSettings[];
  waitMs: number;
  tags: string[];
  priority: number;
  /** Absent when there are none. */
  artifacts?: string[];
  /** Absent when the cache is off. */
  cache?: CacheSettings;
  /** `--coverage` was given. */
  coverage?: boolean;
  sync: { exclude: string[]; include: string[] };
  /** Absent when the source goes through the broker. */
  fileServer: FileServer | undefined;
  install: Job['install'];
  /** Absent when there are none. */
  installInputs?: string[];
  reinstall?: Job['reinstall'];
  callbacks: Job['callbacks'];
  /** These three paths are absolute. */
  runtimeFile: string;
  failedFiles: string;
  logFile: string;
}

export interface GemSettings {
  allowed: boolean;
  /** The package manager: a name on PATH, or an absolute path. */
  manager: string;
  /** The package that `gorgon gem install --version` installs from. */
  source: string | undefined;
}

export interface ListenerSettings extends ClusterSettings {
  connection: Connection;
  name: string;
  slots: number;
  /** Absent for stdout. */
  logFile: string | undefined;
  logLevel: string;
  /** Absolute. */
  workspaceRoot: string;
  keepWorkspaces: number;
  firstWorkerId: number;
  diskBudgetBytes: number;
  /** Absent for no health port. */
  health: { host: string; port: number } | undefined;
  maxJobs: number;
  gem: GemSettings;
  tags: string[];
}

/** Where a command was run, and the flags that every config-reading command takes. */
export interface ConfigRequest {
  cwd: string;
  env: NodeJS.ProcessEnv;
  config?: string;
  url?: string;
  cluster?: string;
}

/** The flags of `start` that stand for config keys. Times are in seconds. */
export interface ProjectRequest extends ConfigRequest {
  runner?: string;
  script?: string | false;
  timeout?: number;
  retries?: number;
  wait?: number;
  tag?: string[];
  priority?: number;
  coverage?: boolean;
  /** Absent to go by the config. */
  cache?: CacheSettings['mode'] | false;
  /** The report files of the run, absolute. */
  reports?: string[];
}
