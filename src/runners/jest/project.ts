// Runs test files of one Jest project, through the runner that its config names.
import type { Init } from '../../protocol/worker.ts';
import { saveCoverage } from '../coverage/data.ts';
import { saveResults } from '../reporters/results.ts';
import type { Context, FileOutcome, GlobalConfig, ProjectConfig, Test, TestRunner } from './api.ts';
import { toPortable } from './coverage.ts';
import { loadRunner, testWatcherOf, type Jest } from './internals.ts';
import { portable, type RunResult } from './reporters.ts';
import { loadFailure, toReport, type FileReport } from './results.ts';
import type { HostData } from './suite-data.ts';

export interface Project {
  /** It has set-up files, and Jest's own runner loads them in this process. */
  loadsSetUp: boolean;
  /** Jest's own runner and jest-circus run its tests, in the order of their declaration. */
  canSplit: boolean;
  /** Resolves to undefined when a custom runner chose not to run the file. */
  run: (path: string) => Promise<FileReport | undefined>;
}

async function contextFromMap(jest: Jest, config: ProjectConfig, json: unknown): Promise<Context> {
  const moduleMap = jest('jest-haste-map').default.getStatic(config).getModuleMapFromJSON(json);
  return { config, moduleMap, resolver: jest('jest-runtime').default.createResolver(config, moduleMap) };
}

async function runOne(runner: TestRunner, test: Test, watcher: unknown): Promise<RunResult[]> {
  const results: RunResult[] = [];
  const workerId = process.env.JEST_WORKER_ID;
  // Jest's runner has just set the variable to 1, as it does for any serial run.
  const started = async (): Promise<void> => void (process.env.JEST_WORKER_ID = workerId);
  const ended = async (_: Test, outcome: FileOutcome): Promise<void> => void results.push({ outcome });
  const failed = async (_: Test, error: unknown): Promise<void> => void results.push({ error });
  if (runner.supportsEventEmitters) {
    const subscriptions = [
      runner.on('test-file-start', started),
      runner.on<[Test, FileOutcome]>('test-file-success', (args) => ended(...args)),
      runner.on<[Test, unknown]>('test-file-failure', (args) => failed(...args)),
    ];
    await runner.runTests([test], watcher, { serial: true });
    for (const unsubscribe of subscriptions) unsubscribe();
  } else await runner.runTests([test], watcher, started, ended, failed, { serial: true });
  return results;
}

/** A custom runner may report one file several times, and Jest counts them all. */
function merged(results: RunResult[]): RunResult {
  const outcomes = results.flatMap((result) => ('outcome' in result ? [result.outcome] : []));
  return (
    results.find((result) => 'error' in result) ?? {
      outcome: {
        testResults: outcomes.flatMap((outcome) => outcome.testResults),
        failureMessage: outcomes.map((outcome) => outcome.failureMessage ?? '').join('\n'),
        testExecError: outcomes.find((outcome) => outcome.testExecError)?.testExecError,
        numFailingTests: outcomes.reduce((sum, outcome) => sum + (outcome.numFailingTests ?? 0), 0),
      },
    }
  );
}

/** Starts a project's runner, Jest's own or a custom one, to be given one file at a time. */
export async function openProject(
  jest: Jest,
  shared: GlobalConfig,
  fromHost: HostData['projects'][number],
  init: Init,
): Promise<Project> {
  // A verbose console writes at once, so that a crash loses none of the output.
  const globalConfig = { ...shared, verbose: true };
  const config = fromHost.config.verbose === false ? { ...fromHost.config, verbose: true } : fromHost.config;
  await jest('jest-resolve').preloadResolver?.(config.resolver);
  const Runner = await loadRunner(jest, config);
  const custom = Runner !== jest('jest-runner').default;
  // Only a custom runner may look at the list of all files, which takes a crawl.
  const context = custom
    ? await jest('jest-runtime').default.createContext(config, {
        console,
        maxWorkers: 1,
        watchman: shared.watchman,
      })
    : await contextFromMap(jest, config, fromHost.moduleMap);
  const runner = new Runner(globalConfig, {}, config.runnerOptions);
  const TestWatcher = testWatcherOf(jest);

  return {
    canSplit: !custom && config.testRunner.includes('jest-circus') && !shared.randomize,
    loadsSetUp: !custom && config.setupFiles.length + config.setupFilesAfterEnv.length > 0,
    async run(path) {
      const results = await runOne(runner, { path, context }, new TestWatcher({ isWatchMode: false }));
      if (shared.collectCoverage)
        saveCoverage(
          init.coverageFolder,
          results.flatMap((one) => ('outcome' in one ? toPortable(one.outcome) : [])),
        );
      saveResults(init, () => results.map((one) => portable(one, shared)));
      const result = results.length > 1 ? merged(results) : results[0];
      if (!result) return undefined;
      if ('outcome' in result) return toReport(result.outcome, shared.updateSnapshot === 'all');
      return loadFailure(jest('jest-message-util').formatExecError(result.error, config, globalConfig, path));
    },
  };
}
