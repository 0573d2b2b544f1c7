// Finds the project's Jest, and declares the types of it that this runner reads. Gorgon does not depend on
// Jest.

import { join } from 'node:path';
import { findFramework, type Framework } from '../worker-kit/framework.ts';
import type { JestCoverage } from './coverage.ts';
import { reactScriptsFolder } from './react-scripts.ts';

export type Argv = Record<string, unknown> & { projects?: string[] };

export interface ProjectConfig {
  id?: string;
  /** The `id`, before Jest 28. */
  name?: string;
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
  snapshotResolver?: string;
  runner: string;
  testRunner: string;
  runnerOptions?: unknown;
  verbose?: boolean;
}

export interface GlobalConfig {
  /** Absent before Jest 28. */
  ci?: boolean;
  seed?: number;
  showSeed?: boolean;
  randomize?: boolean;
  detectOpenHandles?: boolean;
  bail: number;
  shard?: { shardIndex: number; shardCount: number };
  collectCoverage: boolean;
  reporters?: [string, unknown][];
  testResultsProcessor?: string;
  json?: boolean;
  outputFile?: string;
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
  skipped?: boolean;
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

export interface Installation extends Framework {
  binary: string;
}

export function passesWithNoFiles({ major }: Framework, config: GlobalConfig): boolean {
  const { passWithNoTests, lastCommit, onlyChanged, findRelatedTests } = config;
  return [passWithNoTests, lastCommit, onlyChanged, major < 28 && findRelatedTests].some(Boolean);
}

export function hasGlobalHooks({ globalConfig, configs }: Configs): boolean {
  return [globalConfig, ...configs].some((config) => config.globalSetup || config.globalTeardown);
}

/** Whether the project's files go to another runner than Jest's own. */
export function hasCustomRunner({ runner }: ProjectConfig): boolean {
  return !/(^|\/)jest-runner(\/|$)/.test(runner);
}

/** Finds the project's Jest, and makes this process look like its command line to configs and tests. */
export function enterJest(args: string[]): Installation {
  const framework = findFramework('jest', reactScriptsFolder(args) ?? process.cwd());
  const binary = join(framework.folder, 'bin', 'jest.js');
  process.argv.splice(1, Infinity, binary, ...args);
  process.env.NODE_ENV ??= 'test';
  return { ...framework, binary };
}
