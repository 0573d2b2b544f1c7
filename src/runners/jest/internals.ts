// With replay.ts, every use of Jest that its documentation does not promise. Tested on Jest 27 to 30.
import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { wrap } from '../trace/wrap.ts';
import type { Framework } from '../worker-kit/framework.ts';
import type { Argv, Configs, Context, GlobalConfig, ProjectConfig, Test, TestRunner } from './api.ts';
import type { JestCoverage } from './coverage.ts';

interface Runtime {
  _environment?: { global?: typeof globalThis };
  unstable_shouldLoadAsEsm: (this: Runtime, path: string) => boolean;
}
type RunnerClass = new (...args: unknown[]) => TestRunner;
type TestWatcher = new (options: { isWatchMode: boolean }) => unknown;
type Sort = (this: unknown, tests: Test[]) => Test[] | Promise<Test[]>;
type Transpile = <T>(path: string, use?: (module: T) => Promise<void>) => Promise<T>;

export interface Packages {
  'jest-cli': { run: (args: string[]) => Promise<void> };
  'jest-config': { readConfigs: (argv: Argv, projects: string[]) => Promise<Configs> };
  'jest-haste-map': {
    default: {
      getStatic: (config: ProjectConfig) => { getModuleMapFromJSON: (json: unknown) => Context['moduleMap'] };
    };
  };
  'jest-message-util': {
    formatExecError: (error: unknown, config: ProjectConfig, options: GlobalConfig, path: string) => string;
  };
  'jest-resolve': {
    default: { prototype: object };
    preloadResolver?: (path: string | undefined) => Promise<void>;
  };
  'jest-runner': { default: RunnerClass & { prototype: object } };
  'jest-runtime': {
    default: {
      prototype: Runtime;
      createContext: (config: ProjectConfig, options: object) => Promise<Context>;
      createResolver: (config: ProjectConfig, moduleMap: unknown) => unknown;
    };
  };
  'jest-snapshot': {
    buildSnapshotResolver: (config: ProjectConfig) => Promise<unknown>;
    cleanup: (
      files: unknown,
      update: string,
      resolver: unknown,
      ignore: string[],
    ) => { filesRemovedList: string[] };
  };
  'jest-util': { requireOrImportModule: <T>(path: string) => Promise<T> };
  'jest-watcher': { TestWatcher?: TestWatcher };
  '@jest/console': {
    CustomConsole: { prototype: object };
    BufferedConsole: { write: (buffer: unknown[], type: unknown, message: unknown, level: number) => void };
  };
  '@jest/core': { TestWatcher: TestWatcher };
  '@jest/reporters': {
    CoverageReporter: new (
      config: GlobalConfig,
      context: object,
    ) => {
      log: (message: string) => void;
      onTestResult: (test: undefined, result: JestCoverage) => void;
      onRunComplete: (contexts: Set<Context>, results: object) => Promise<void>;
      getLastError: () => Error | undefined;
    };
  };
  '@jest/transform': {
    createScriptTransformer: (config: ProjectConfig) => Promise<{ requireAndTranspileModule: Transpile }>;
  };
}

/** Loads one of the packages that the project's Jest is made of. */
export type Jest = <Name extends keyof Packages>(name: Name) => Packages[Name];

export function packagesOf({ folder }: Framework): Jest {
  const fromJest = createRequire(join(folder, 'package.json'));
  const fromCore = createRequire(fromJest.resolve('@jest/core'));
  return <Name extends keyof Packages>(name: Name) =>
    (name === 'jest-cli' || name === '@jest/core' ? fromJest : fromCore)(name) as Packages[Name];
}

/** Jest 28 moved the class. */
export function testWatcherOf(jest: Jest): TestWatcher {
  return jest('jest-watcher').TestWatcher ?? jest('@jest/core').TestWatcher;
}

export async function loadRunner(jest: Jest, config: ProjectConfig): Promise<RunnerClass> {
  const transformer = await jest('@jest/transform').createScriptTransformer(config);
  return transformer.requireAndTranspileModule<RunnerClass>(config.runner);
}

export function hasInternals(framework: Framework): boolean {
  if (framework.major <= 30) return framework.major >= 27;
  try {
    const jest = packagesOf(framework);
    const runtime = jest('jest-runtime').default;
    const needed = [
      jest('jest-config').readConfigs,
      jest('jest-haste-map').default.getStatic,
      jest('jest-message-util').formatExecError,
      jest('jest-runner').default,
      jest('jest-snapshot').buildSnapshotResolver,
      jest('jest-snapshot').cleanup,
      jest('jest-util').requireOrImportModule,
      testWatcherOf(jest),
      jest('@jest/transform').createScriptTransformer,
      runtime.createContext,
      runtime.createResolver,
      runtime.prototype.unstable_shouldLoadAsEsm,
    ];
    return needed.every((member) => typeof member === 'function');
  } catch {
    // A package or export that has moved is the answer. The caller then falls back, with a warning.
    return false;
  }
}

/** Whether Jest's cache already has this project's haste map, its index of files. */
export function hasCrawled({ cacheDirectory, name: oldId, id = oldId }: ProjectConfig): boolean {
  return (
    existsSync(cacheDirectory) &&
    readdirSync(cacheDirectory).some((name) => name.startsWith(`haste-map-${id}`))
  );
}

export async function sequencerOf(jest: Jest, { testSequencer }: GlobalConfig): Promise<{ sort: Sort }> {
  return (await jest('jest-util').requireOrImportModule<{ prototype: { sort: Sort } }>(String(testSequencer)))
    .prototype;
}

export interface Selection extends Configs {
  argv: Argv;
  tests: Test[];
}

/**
 * Lets Jest's own command line choose the tests, and stops it there, because the output of `--listTests`
 * would merge a file that two projects share. Resolves to undefined if Jest ended without sorting any tests.
 */
export function selectTests(
  jest: Jest,
  args: string[],
  overrides: (read: GlobalConfig) => object,
): Promise<Selection | undefined> {
  const { readConfigs } = jest('jest-config');
  return new Promise((resolve, reject) => {
    const stop = new Promise<never>(() => {});
    const intercept = async (argv: Argv, projects: string[]): Promise<Configs> => {
      const read = await readConfigs(argv, projects);
      const prototype = await sequencerOf(jest, read.globalConfig);
      const { sort } = prototype;
      prototype.sort = async function sortAndStop(tests) {
        resolve({ ...read, argv, tests: await sort.call(this, tests) });
        return stop;
      };
      return { ...read, globalConfig: { ...read.globalConfig, ...overrides(read.globalConfig) } };
    };
    const readOrStop = (argv: Argv, projects: string[]): Promise<Configs> =>
      intercept(argv, projects).catch((error: unknown) => (reject(error), stop));
    Reflect.set(jest('jest-config'), 'readConfigs', readOrStop);
    jest('jest-cli')
      .run([...args, '--listTests'])
      .then(() => resolve(undefined), reject);
  });
}

/**
 * Tells `listener` the name and the paths of each module that a sandbox requires or mocks. Jest's resolver
 * remembers its answers from one file to the next, so the file system does not show them.
 */
export function onModuleAsked(jest: Jest, listener: (module: string) => void): void {
  const { prototype } = jest('jest-resolve').default;
  const tell = (id: unknown): unknown => {
    for (const path of String(id).split(':')) if (path.startsWith('/')) listener(path);
    return id;
  };
  for (const method of ['getModuleID', 'getModuleIDAsync', 'resolveModule']) {
    wrap(prototype, method, (call, args) => {
      const [from, name] = args.slice(method === 'resolveModule' ? 0 : 1).map(String);
      const isInPackage = from?.includes('/node_modules/') && name?.startsWith('.');
      if (name && !isInPackage) listener(name);
      const id = call();
      return id instanceof Promise ? id.then(tell) : tell(id);
    });
  }
}

/**
 * Calls `listener` just before Jest loads each set-up file, and then the test file, in their sandbox. It
 * hooks the method by which Jest asks whether that file is an ES module.
 */
export function beforeLoading(
  jest: Jest,
  listener: (path: string, sandbox?: typeof globalThis) => void,
): void {
  const { prototype } = jest('jest-runtime').default;
  const original = prototype.unstable_shouldLoadAsEsm;
  prototype.unstable_shouldLoadAsEsm = function shouldLoadAsEsm(path) {
    listener(path, this._environment?.global);
    return original.call(this, path);
  };
}

interface SnapshotState {
  _snapshotPath?: string;
  _updateSnapshot?: string;
  _inlineSnapshots?: { frame: { file?: string } }[];
}

function snapshotStateOf(sandbox: typeof globalThis): SnapshotState | undefined {
  const matchers = Reflect.get(sandbox, Symbol.for('$$jest-matchers-object')) as
    { state?: { snapshotState?: SnapshotState } } | undefined;
  return matchers?.state?.snapshotState;
}

export function forbidNewSnapshots(sandbox: typeof globalThis): void {
  Object.assign(snapshotStateOf(sandbox) ?? {}, { _updateSnapshot: 'none' });
}

/**
 * Call it as a test file loads. After the file, the returned function lists where Jest may have saved
 * snapshots.
 */
export function watchSnapshots(sandbox: typeof globalThis): () => string[] {
  const state = snapshotStateOf(sandbox);
  const path = state?._snapshotPath;
  return () =>
    [path, ...(state?._inlineSnapshots ?? []).map(({ frame }) => frame.file)].flatMap((file) => file ?? []);
}

/** A `describe` or a test of jest-circus. */
export interface Block {
  name: string;
  children?: Block[];
}

/**
 * Call it as a test file loads. It calls `listener` once all tests are declared and before any runs, which is
 * when jest-circus sets `hasStarted`.
 */
export function beforeRunning(sandbox: typeof globalThis, listener: (root: Block) => void): void {
  const key = Object.getOwnPropertySymbols(sandbox).find(
    ({ description }) => description === 'JEST_STATE_SYMBOL',
  );
  const state = key && (Reflect.get(sandbox, key) as { rootDescribeBlock: Block } | undefined);
  if (!state) return;
  let started = false;
  Object.defineProperty(state, 'hasStarted', {
    get: () => started,
    set(value: boolean) {
      if (value && !started) listener(state.rootDescribeBlock);
      started = value;
    },
  });
}
