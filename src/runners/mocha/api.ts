// Finds and loads the project's Mocha, and declares the types of it that this runner uses. Gorgon does not
// depend on Mocha.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { findFramework, type Framework } from '../worker-kit/framework.ts';

export const HOOK_KINDS = ['beforeAll', 'beforeEach', 'afterEach', 'afterAll'] as const;
export type HookKind = (typeof HOOK_KINDS)[number];

/** A test or a hook. */
export interface Runnable extends EventEmitter {
  parent?: { root: boolean };
  type?: 'test' | 'hook';
  file?: string;
  state?: string;
  pending: boolean;
  duration?: number;
  fn?: () => void;
  fullTitle: () => string;
  /** For a test that is being retried: the object of its first try. */
  retriedTest?: () => Runnable | undefined;
}

export interface MochaSuite extends EventEmitter {
  file?: string;
  suites: MochaSuite[];
  tests: Runnable[];
  addTest: (test: Runnable) => void;
  eachTest: (visit: (test: Runnable) => void) => void;
  total: () => number;
}

export interface MochaRunner extends EventEmitter {
  suite: MochaSuite;
  failures: number;
  dispose: () => void;
}

export interface Options {
  _?: string[];
  ui?: string | (() => void);
  file?: string[];
  files?: string[];
  require?: string[];
  ignore?: string[];
  extension?: string[];
  nodeOption?: string[];
  grep?: string | RegExp;
  [name: string]: unknown;
}

export interface MochaInstance {
  suite: MochaSuite;
  files: string[];
  options: Options;
  ui: (name: string) => void;
  rootHooks: (hooks: unknown) => void;
  cleanReferencesAfterRun: (clean: boolean) => void;
  loadFilesAsync: () => Promise<void>;
  run: (done: (failures: number) => void) => MochaRunner;
  runGlobalSetup: (context: object) => Promise<unknown>;
  runGlobalTeardown: (context: object) => Promise<unknown>;
}

export interface MochaClass {
  new (options: Options): MochaInstance;
  Test: new (title: string) => Runnable;
  Hook: new (title: string) => Runnable;
  Suite: { create: (parent: MochaSuite, title: string) => MochaSuite };
  Runner: { prototype: object };
  interfaces: object;
  reporters: {
    Base: {
      list: (failures: object[]) => void;
      consoleLog: (...values: unknown[]) => void;
      maxDiffSize: number;
    };
  };
}

export function findMocha(cwd: string): Framework {
  return findFramework('mocha', cwd);
}

export function mochaBinary({ folder }: Framework): string {
  const manifest = requireFrom(folder, './package.json') as { bin: { mocha: string } };
  return join(folder, manifest.bin.mocha);
}

export function loadMocha({ folder }: Framework): MochaClass {
  const exported = requireFrom(folder, folder) as MochaClass & { default?: MochaClass };
  return exported.default ?? exported;
}

export function requireFrom(folder: string, path: string): unknown {
  return createRequire(join(folder, 'package.json'))(path);
}
