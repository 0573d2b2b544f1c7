// Splits the work of Vitest's coverage provider: listeners instrument and count, and the originator reports.
import { fileURLToPath } from 'node:url';
import { lineLengths, type ScriptCoverage } from '../coverage/realign.ts';
import type { Project, Vitest } from './api.ts';

/** What a test process hands to the provider after a file. */
export interface SuiteRun {
  coverage?: { result?: (ScriptCoverage & { lines?: number[] })[] };
  projectName?: string;
  testFiles: string[];
  /** In Vitest 3. */
  transformMode?: string;
  /** From Vitest 4. */
  environment?: string;
}

export interface Provider {
  name: string;
  pendingPromises?: Promise<unknown>[];
  isIncluded?: (path: string) => boolean;
  testExclude?: { shouldInstrument: (path: string) => boolean };
  transformFile?: (path: string, project: Project, environment?: string) => Promise<{ code: string } | null>;
  onTestRunStart?: () => Promise<void>;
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
  vite: {
    environments: Record<string, { transformRequest: (path: string) => Promise<{ code: string } | null> }>;
  };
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

/** The line lengths of a script as this machine compiles it. Vitest 3 later finds the result in its cache. */
export async function compiledLines(
  vitest: Vitest,
  run: SuiteRun,
  url: string,
): Promise<number[] | undefined> {
  const project =
    vitest.projects.find(({ name }) => name === (run.projectName ?? '')) ?? vitest.getRootProject();
  const { vitenode, vite } = project as Project & Compiler;
  const path = fileURLToPath(url);
  const compiling =
    vitenode?.fetchModule(path, run.transformMode) ??
    providerOf(vitest)?.transformFile?.(path, project, run.environment) ??
    vite.environments[run.environment ?? '']?.transformRequest(path);
  // Vitest's provider ignores the same failure and reads the plain file, so there is nothing to realign to.
  const code = (await compiling?.catch(() => undefined))?.code;
  return code === undefined ? undefined : lineLengths(code);
}

/**
 * Prepares V8's data for upload. It drops the scripts that the report leaves out, and adds the others' line
 * lengths.
 */
export async function toPortable(vitest: Vitest, run: SuiteRun): Promise<SuiteRun> {
  const provider = providerOf(vitest);
  if (provider?.name !== 'v8' || !run.coverage?.result) return run;
  const counts = (path: string): boolean =>
    provider.isIncluded?.(path) ?? provider.testExclude?.shouldInstrument(path) ?? true;
  const scripts = run.coverage.result
    .filter(({ url }) => counts(fileURLToPath(url)))
    .map(async (script) => ({ ...script, lines: await compiledLines(vitest, run, script.url) }));
  return { ...run, coverage: { ...run.coverage, result: await Promise.all(scripts) } };
}
