// Starts, configures and closes the project's Vitest.
import { join, resolve } from 'node:path';
import { format } from 'node:util';
import { ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Suite } from '../../protocol/job.ts';
import { observer } from '../trace/handle.ts';
import type { Connection } from '../worker-kit/connection.ts';
import type { Framework } from '../worker-kit/framework.ts';
import type {
  CliOptions,
  Project,
  Reporter,
  ReporterEntry,
  Specification,
  Vitest,
  VitestNode,
} from './api.ts';
import { parseArguments } from './arguments.ts';
import { keepBrowsersClosed } from './browser.ts';
import { divertCoverage, providerOf } from './coverage.ts';
import { parentOf } from './internals.ts';
import { loadVitest } from './load.ts';

/** The project's own Vitest, with its config loaded. */
export interface Instance {
  framework: Framework;
  node: VitestNode;
  vitest: Vitest;
  filters: string[];
  /** The options that the arguments set. */
  flags: CliOptions;
  /** Whether the config or the arguments turn coverage on. */
  wantsCoverage: boolean;
  /** For a listing: those that the config or the arguments name. */
  reporters: ReporterEntry[];
}

interface OpenOptions {
  /** Takes the place of the project's reporters, unless it is `own`. */
  reporter?: Reporter | 'own';
  listing?: boolean;
}

/** Vitest 5 launches a browser at once for each project with a file that matches its filters. */
const NO_FILE = { cliFilters: ['\0'] };

export async function openVitest(
  suite: Suite,
  { reporter = {}, listing }: OpenOptions = {},
): Promise<Instance> {
  const { framework, node } = await loadVitest(suite.args);
  const { filters, options } = parseArguments(node, suite.args);
  const configured: ReporterEntry[] = [];
  const vitest = await node.createVitest(
    'test',
    {
      ...options,
      ...(suite.coverage && { coverage: { ...options.coverage, enabled: true } }),
      run: true,
      watch: false,
      ui: false,
      // From Vitest 5 this is also the address of the browser's server, which the listing must see.
      ...(!(listing && framework.major >= 5) && { api: false }),
      // Vitest's record of durations, which it would write again after every file.
      cache: false,
      ...(reporter !== 'own' && { reporter: undefined, reporters: [reporter] }),
    },
    listing ? { plugins: [noteReporters(configured)] } : {},
    NO_FILE,
  );
  // esbuild has bundled each config, where the observer does not see.
  for (const { vite } of observer() ? everyProject(vitest) : [])
    for (const file of vite.config.configFileDependencies ?? []) observer()?.note('module', resolve(file));
  const wantsCoverage = vitest.config.coverage.enabled === true;
  // The originator's config decides, should a listener's differ.
  if (!suite.coverage)
    for (const { config } of [vitest, ...everyProject(vitest)]) config.coverage.enabled = false;
  // A plugin may have added one after Gorgon's, which is empty.
  const added = vitest.config.reporters.filter(
    (each) => Object.keys(each).length > 0 || each.constructor !== Object,
  );
  const reporters = options.reporter
    ? withOptions([options.reporter].flat(), configured)
    : [...configured, ...added];
  return { framework, node, vitest, filters, flags: options, wantsCoverage, reporters };
}

/** A Vite plugin that sees the config before Gorgon's options replace its reporters. */
function noteReporters(found: ReporterEntry[]): object {
  const handler = ({ test }: { test?: { reporters?: ReporterEntry | ReporterEntry[] } }): void => {
    if (test?.reporters && found.length === 0) found.push(...([test.reporters].flat() as ReporterEntry[]));
  };
  return { name: 'gorgon:reporters', enforce: 'pre', config: { order: 'pre', handler } };
}

/** From Vitest 4, a reporter that an argument names keeps the options that the config gives it. */
function withOptions(names: string[], configured: ReporterEntry[]): ReporterEntry[] {
  return names.map((name) => configured.find((each) => Array.isArray(each) && each[0] === name) ?? name);
}

/** Makes the coverage provider and the reporters ready, and runs nothing. */
export async function initVitest(vitest: Vitest): Promise<void> {
  keepBrowsersClosed(everyProject(vitest));
  const init = (): Promise<unknown> => (vitest.standalone ? vitest.standalone() : vitest.init());
  // It also searches for the test files.
  await (observer()?.unobserved(init) ?? init());
}

/** Configures an instance to run one file at a time. Returns the files that it can run. */
export async function prepareToRun({ vitest, filters }: Instance, scratch: string): Promise<Specification[]> {
  for (const { config } of [vitest, ...everyProject(vitest)]) {
    // The listing has applied the shard, and a bail would skip tests that were planned.
    config.shard = undefined;
    config.bail = 0;
  }
  // Without this, Vitest 3 starts a process for each core in every pool.
  vitest.config.fileParallelism = false;
  // The provider empties this folder as it starts.
  vitest.config.coverage.reportsDirectory = join(scratch, `vitest-coverage-${process.pid}`);
  await initVitest(vitest);
  // Only a report would remove the lock's file, and no other process uses this folder.
  await providerOf(vitest)?.reportsDirectoryLock?.release();
  divertCoverage(vitest);
  const glob = (only?: string[]): Promise<Specification[]> =>
    observer()?.unobserved(() => vitest.globTestSpecifications(only)) ?? vitest.globTestSpecifications(only);
  const all = await glob();
  // Only a filtered search knows the lines of `file:line`. Later entries win.
  const hasLines = filters.some((filter) => filter.includes(':'));
  return hasLines ? [...all, ...(await glob(filters))] : all;
}

/** The root project, and one that declares browsers, have global set-up of their own but may have no tests. */
export function everyProject(vitest: Vitest): Project[] {
  return [...new Set([vitest.getRootProject(), ...vitest.projects, ...vitest.projects.flatMap(parentOf)])];
}

export function isTypecheck(spec: Specification): boolean {
  return spec.pool === 'typescript';
}

/** Gorgon's `project` for a file. One file may be both run and type-checked. */
export function projectLabel(spec: Specification): string | undefined {
  return [spec.project.name, isTypecheck(spec) && 'typecheck'].filter(Boolean).join(':') || undefined;
}

/**
 * Vitest also sets the exit code for each failure, so a code from set-up must be reported before any file
 * runs.
 */
export async function reportExitCodeOfSetUp(manager: Connection): Promise<void> {
  if (!process.exitCode) return;
  const message = `Vitest's config or global set-up set the exit code to ${String(process.exitCode)}.`;
  process.exitCode = undefined;
  await manager.send({ type: 'problem', message, withOutput: true });
}

/** Runs global teardown, and throws if it failed, which Vitest may only log. */
export async function closeVitest(vitest: Vitest): Promise<void> {
  const failures: string[] = [];
  const log = vitest.logger.error.bind(vitest.logger);
  vitest.logger.error = (...values): void => {
    if (values[0] === 'error during close') failures.push(format(...values.slice(1)));
    else log(...values);
  };
  await vitest.close();
  if (failures.length > 0) throw new GorgonError(`Vitest's teardown failed: ${failures.join('\n')}`);
}

/** As under Vitest's CLI, what was set up before the failure is torn down. Then it throws `error` again. */
export async function closeAfterFailedSetUp(vitest: Vitest, error: unknown): Promise<never> {
  // The host fails in any case, and the set-up's error is the one that says why.
  await vitest.close().catch(ignore);
  throw error;
}
