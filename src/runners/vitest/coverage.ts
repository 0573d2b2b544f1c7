// Splits the work of Vitest's coverage provider: listeners instrument and count, and the originator reports.
import { randomUUID } from 'node:crypto';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { lineLengths, type ScriptCoverage } from '../coverage/realign.ts';
import type { Environment, Project, Specification, Vitest } from './api.ts';

interface Script extends ScriptCoverage {
  lines?: number[];
  /** It ran in a test's child process, as it is on disk. */
  isExtendedContext?: boolean;
}

interface Counts {
  result?: Script[];
}

/** What a test process hands to the provider after a file. */
export interface SuiteRun {
  /**
   * V8's has `result`, and istanbul's a key for each module. Vitest 5 gives the path of a file that holds it.
   */
  coverage?: Counts | string;
  projectName?: string;
  testFiles: string[];
  /** In Vitest 3. */
  transformMode?: string;
  /** From Vitest 4. */
  environment?: string;
}

/** A run that another machine can use. */
export interface PortableRun extends SuiteRun {
  coverage?: Counts;
  /** The provider takes `coverage` as a file. */
  inFile: boolean;
  /** For istanbul in Vitest 5, whose counts do not hold their source maps. */
  sourceMaps?: Record<string, unknown>;
}

export interface Provider {
  name: string;
  /** From Vitest 5. */
  coverageFilesDirectory: string;
  reportsDirectoryLock?: { release: () => Promise<void> };
  getModuleCacheData?: (environment: Environment, id: string) => unknown;
  restoreModuleCacheData?: (environment: Environment, id: string, data: unknown) => void;
  pendingPromises?: Promise<unknown>[];
  isIncluded?: (path: string) => boolean;
  testExclude?: { shouldInstrument: (path: string) => boolean };
  transformFile?: (path: string, project: Project, environment?: string) => Promise<{ code: string } | null>;
  onTestRunStart?: (specs: Specification[]) => Promise<void>;
  onTestFailure?: () => Promise<void>;
  onAfterSuiteRun: (run: SuiteRun) => void | Promise<void>;
  generateCoverage: (how: { allTestsRun: boolean }) => unknown;
  reportCoverage: (coverage: unknown, how: { allTestsRun: boolean }) => unknown;
}

interface Inside {
  coverageProvider?: Provider | null;
}

interface Compiler {
  vitenode?: { fetchModule: (path: string, mode?: string) => Promise<{ code?: string }> };
  browser?: { vite: Environment };
}

export function providerOf(vitest: Vitest): Provider | undefined {
  return (vitest as Inside).coverageProvider ?? undefined;
}

/** From now on this Vitest writes no report and judges nothing, and its data gathers in the returned list. */
export function divertCoverage(vitest: Vitest): SuiteRun[] {
  const provider = providerOf(vitest);
  const runs: SuiteRun[] = [];
  if (!provider) return runs;
  const nothing = (): undefined => undefined;
  const value: unknown = Object.assign(Object.create(provider), {
    clean: nothing,
    onTestRunStart: nothing,
    onTestFailure: nothing,
    generateCoverage: nothing,
    reportCoverage: nothing,
    onAfterSuiteRun: (run: SuiteRun) => void runs.push(run),
  });
  Object.defineProperty(vitest, 'coverageProvider', { value, configurable: true, writable: true });
  return runs;
}

export function projectOf(vitest: Vitest, run: SuiteRun): Project {
  return vitest.projects.find(({ name }) => name === (run.projectName ?? '')) ?? vitest.getRootProject();
}

/** The line lengths of a script as this machine compiles it. Vitest 3 later finds the result in its cache. */
export async function compiledLines(
  vitest: Vitest,
  run: SuiteRun,
  url: string,
): Promise<number[] | undefined> {
  const project = projectOf(vitest, run);
  const { vitenode, vite, browser } = project as Project & Compiler;
  const path = fileURLToPath(url) + (browser ? new URL(url).search : '');
  const compiling =
    (vitenode && (browser?.vite.transformRequest(path) ?? vitenode.fetchModule(path, run.transformMode))) ??
    providerOf(vitest)?.transformFile?.(path, project, run.environment) ??
    (browser?.vite ?? vite.environments[run.environment ?? ''])?.transformRequest(path);
  // Vitest's provider ignores the same failure and reads the plain file, so there is nothing to realign to.
  const code = (await compiling?.catch(() => undefined))?.code;
  return code === undefined ? undefined : lineLengths(code);
}

/** A browser names a script by its path on the server. */
function fileUrlOf(url: string, { config: { root, browser } }: Project): string {
  if (!browser.enabled) return url;
  if (url.startsWith('/@fs/')) return `file://${url.slice('/@fs'.length)}`;
  return `file://${url.startsWith(root) ? '' : root}${url}`;
}

async function takeCounts({ coverage }: SuiteRun): Promise<Counts | undefined> {
  if (typeof coverage !== 'string') return coverage;
  const counts = JSON.parse(await readFile(coverage, 'utf8')) as Counts;
  await rm(coverage);
  return counts;
}

/**
 * Prepares a run for upload. Of V8's data it drops the scripts that the report leaves out, and adds the
 * others' line lengths.
 */
export async function toPortable(vitest: Vitest, run: SuiteRun): Promise<PortableRun> {
  const [provider, project, coverage] = [providerOf(vitest), projectOf(vitest, run), await takeCounts(run)];
  const portable = { ...run, coverage, inFile: typeof run.coverage === 'string' };
  const environment = project.vite.environments[run.environment ?? ''];
  if (provider?.getModuleCacheData && environment) {
    const maps = Object.keys(coverage ?? {}).map(
      (id) => [id, provider.getModuleCacheData?.(environment, id)] as const,
    );
    return { ...portable, sourceMaps: Object.fromEntries(maps) };
  }
  if (provider?.name !== 'v8' || !coverage?.result) return portable;
  const counts = (path: string): boolean =>
    provider.isIncluded?.(path) ?? provider.testExclude?.shouldInstrument(path) ?? true;
  const scripts = coverage.result
    .map((script) => ({ ...script, url: fileUrlOf(script.url, project) }))
    // A virtual module may have a name that is no path.
    .filter(({ url }) => !/%2f/i.test(url) && counts(fileURLToPath(url)))
    .map(async (script) =>
      script.isExtendedContext ? script : { ...script, lines: await compiledLines(vitest, run, script.url) },
    );
  return { ...portable, coverage: { ...coverage, result: await Promise.all(scripts) } };
}

/** Undoes `toPortable`, for this machine's provider. */
export async function fromPortable(vitest: Vitest, provider: Provider, run: PortableRun): Promise<SuiteRun> {
  const { config, vite } = projectOf(vitest, run);
  const environment = vite.environments[run.environment ?? ''];
  for (const [id, map] of Object.entries(run.sourceMaps ?? {})) {
    if (environment) provider.restoreModuleCacheData?.(environment, id, map);
  }
  if (provider.name === 'v8' && config.browser.enabled) {
    for (const script of run.coverage?.result ?? []) script.url = script.url.replace('file://', '/@fs');
  }
  if (!run.inFile) return run;
  const file = join(provider.coverageFilesDirectory, `coverage-${randomUUID()}.json`);
  await writeFile(file, JSON.stringify(run.coverage));
  return { ...run, coverage: file };
}
