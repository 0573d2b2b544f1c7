// The types of `vitest/node` that this runner uses. Gorgon does not depend on Vitest.

interface ServerAddress {
  host?: unknown;
  strictPort?: boolean;
}

/** A name, alone or with options, or an object. */
export type ReporterEntry = string | [string, { outputFile?: string; stdout?: boolean }?] | object;

export interface Config {
  root: string;
  reporters: ReporterEntry[];
  outputFile?: string | Record<string, string | undefined>;
  env?: Record<string, string>;
  include: string[];
  globalSetup: string[];
  setupFiles: string[];
  pool: string;
  isolate?: boolean;
  bail?: number;
  shard?: { count: number };
  api?: ServerAddress;
  browser: {
    enabled?: boolean;
    headless?: boolean;
    fileParallelism?: boolean;
    /** Before Vitest 5, which uses the config's own `api`. */
    api?: ServerAddress;
    provider?: string | { options?: { persistentContext?: unknown } };
  };
  experimental?: { preParse?: boolean; importDurations?: { failOnDanger?: boolean } };
  silent?: boolean | 'passed-only';
  maxWorkers?: number;
  fileParallelism?: boolean;
  poolOptions?: Record<string, Record<string, unknown> | undefined>;
  poolRunner?: { name: string; createPoolWorker: (options: PoolWorkerOptions) => PoolWorker };
  passWithNoTests?: boolean;
  sequence: {
    groupOrder?: number;
    shuffle?: boolean;
    seed?: number;
    sequencer: new (vitest: Vitest) => Sequencer;
  };
  changed?: unknown;
  snapshotOptions: { updateSnapshot: string };
  coverage: {
    enabled?: boolean;
    provider?: string;
    changed?: unknown;
    reportsDirectory?: string;
    reportOnFailure?: boolean;
    thresholds?: unknown;
  };
  dangerouslyIgnoreUnhandledErrors?: boolean;
  onConsoleLog?: (text: string, stream: string, entity: unknown) => boolean | undefined;
}

export interface Sequencer {
  shard: (specs: Specification[]) => Promise<Specification[]> | Specification[];
  sort: (specs: Specification[]) => Promise<Specification[]> | Specification[];
}

export interface Environment {
  transformRequest: (path: string) => Promise<{ code: string } | null>;
}

export interface Project {
  name: string;
  config: Config;
  serializedConfig: unknown;
  vite: {
    environments: Record<string, Environment>;
    config: {
      cacheDir: string;
      configFileDependencies?: string[];
      server: { strictPort?: boolean; fs: { allow: string[] } };
    };
  };
  createSpecification: (file: string, lines?: number[], pool?: string, id?: string) => Specification;
  provide: (key: string, value: unknown) => void;
  getProvidedContext: () => Record<string, unknown>;
}

export interface Specification {
  project: Project;
  moduleId: string;
  taskId: string;
  pool: string;
  testLines?: number[];
  testModule?: TestModule;
}

export interface TestError {
  /** On an unhandled error: its kind, and the file whose process raised it. */
  type?: string;
  VITEST_TEST_PATH?: string;
}

export interface TestSuite {
  type: 'suite' | 'module';
  name?: string;
  parent?: TestSuite;
  options?: { shuffle?: boolean };
  errors: () => TestError[];
}

export interface TestCase {
  name: string;
  parent: TestSuite;
  options: { fails?: boolean };
  result: () => { state: 'passed' | 'failed' | 'skipped' | 'pending'; errors?: TestError[] };
  diagnostic: () => { duration: number; flaky: boolean } | undefined;
}

export interface TestModule extends TestSuite {
  project: Project;
  task: object;
  state: () => 'passed' | 'failed' | 'skipped' | 'pending' | 'queued';
  children: { size: number; allTests: () => Iterable<TestCase>; allSuites: () => Iterable<TestSuite> };
}

export interface Reporter {
  onUserConsoleLog?: (log: { content: string; type: string; taskId?: string }) => void;
  onTestModuleCollected?: () => void;
  onTestModuleEnd?: () => void;
}

export interface Logger {
  error: (...values: unknown[]) => void;
  printError: (error: unknown, options: { project?: Project; verbose: boolean }) => void;
}

export interface Vitest {
  version: string;
  config: Config;
  projects: Project[];
  logger: Logger;
  state: {
    getUnhandledErrors: () => TestError[];
    clearErrors: () => void;
    getReportedEntity: (task: unknown) => unknown;
    idMap: Map<string, unknown>;
    filesMap: Map<string, unknown>;
  };
  snapshot: {
    summary: { added: number; updated: number; total: number };
    resolvePath: (file: string, context: { config: unknown }) => string;
  };
  getRootProject: () => Project;
  init: () => Promise<void>;
  /** The name of `init` from 4.1. */
  standalone?: () => Promise<void>;
  globTestSpecifications: (filters?: string[]) => Promise<Specification[]>;
  getRelevantTestSpecifications: (filters: string[]) => Promise<Specification[]>;
  runTestSpecifications: (specs: Specification[]) => Promise<unknown>;
  close: () => Promise<void>;
}

export interface PoolWorkerOptions {
  project: Project;
  environment: unknown;
}

/** What runs a pool's files, from Vitest 4. */
export interface PoolWorker {
  name: string;
  cacheFs?: boolean;
  start: () => Promise<void>;
  stop: () => Promise<void>;
  send: (message: { type?: string; [key: string]: unknown }) => void;
  on: (event: string, listener: (value: { type?: string }) => void) => void;
  off: (event: string, listener: (value: { type?: string }) => void) => void;
  deserialize: (data: unknown) => unknown;
}

export interface CliOptions {
  exclude?: string | string[];
  reporter?: string | string[];
  coverage?: object;
  typecheck?: { only?: boolean; enabled?: boolean };
  [option: string]: unknown;
}

export interface VitestNode {
  parseCLI: (argv: string[]) => { filter: string[]; options: CliOptions };
  createVitest: (
    mode: 'test',
    options: CliOptions,
    vite: object,
    more: { cliFilters: string[] },
  ) => Promise<Vitest>;
  ForksPoolWorker?: new (options: PoolWorkerOptions) => PoolWorker;
  ThreadsPoolWorker?: new (options: PoolWorkerOptions) => PoolWorker;
}
