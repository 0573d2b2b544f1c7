// As much of Jest's own types as this runner reads. Jest is the project's dependency, not Gorgon's.

import type { JestCoverage } from './coverage.ts';

export type Argv = Record<string, unknown> & { projects?: string[] };

export interface ProjectConfig {
  id: string;
  rootDir: string;
  cacheDirectory: string;
  displayName?: { name: string };
  testMatch: string[];
  testRegex: (string | RegExp)[];
  testPathIgnorePatterns: string[];
  setupFiles: string[];
  setupFilesAfterEnv: string[];
  globalSetup?: string;
  globalTeardown?: string;
  resolver?: string;
  runner: string;
  testRunner: string;
  runnerOptions?: unknown;
  verbose?: boolean;
}

export interface GlobalConfig {
  ci: boolean;
  seed?: number;
  showSeed?: boolean;
  randomize?: boolean;
  detectOpenHandles?: boolean;
  bail: number;
  shard?: { shardIndex: number; shardCount: number };
  collectCoverage: boolean;
  reporters?: [string, unknown][];
  testResultsProcessor?: string;
  updateSnapshot: 'all' | 'new' | 'none';
  globalSetup?: string;
  globalTeardown?: string;
  maxWorkers: number;
  workerIdleMemoryLimit?: number;
  forceExit: boolean;
  watchman: boolean;
  [option: string]: unknown;
}

export interface Configs {
  globalConfig: GlobalConfig;
  configs: ProjectConfig[];
}

export interface Context {
  config: ProjectConfig;
  hasteFS?: { exists: (path: string) => boolean; matchFiles: (pattern: string) => string[] };
  moduleMap: { toJSON: () => unknown };
  resolver: unknown;
}

export interface Test {
  path: string;
  context: Context;
}

export interface Assertion {
  title: string;
  fullName?: string;
  status: string;
  duration?: number | null;
  invocations?: number;
  failureMessages?: string[] | null;
  retryReasons?: string[];
}

export interface FileOutcome extends JestCoverage {
  testResults: Assertion[];
  failureMessage?: string | null;
  testExecError?: unknown;
  numFailingTests?: number;
  leaks?: boolean;
  snapshot?: {
    added: number;
    updated: number;
    matched: number;
    unmatched: number;
    unchecked: number;
    uncheckedKeys?: string[];
  };
}

/** Jest has two kinds of runner: one emits events, the other takes callbacks. */
export interface TestRunner {
  isSerial?: boolean;
  supportsEventEmitters?: boolean;
  on: <Arguments>(event: string, listener: (args: Arguments) => Promise<void>) => () => void;
  runTests: (tests: Test[], watcher: unknown, ...rest: unknown[]) => Promise<void>;
}

/** What listing tells every listener. `cli`: this Jest runs through its command line, once for each file. */
export type SuiteData =
  /** `inBand`: Jest's own command would run these files in its main process. */
  { mode: 'warm'; argv: Argv; projects: string[]; inBand: boolean } | { mode: 'cli' };

/** What a host leaves in a file for its workers, as Jest's main process does for its own. */
export interface Handover {
  globalConfig: GlobalConfig;
  projects: { name: string; config: ProjectConfig; moduleMap: unknown }[];
  /** Variables that the config or global set-up deleted. */
  unset: string[];
}
