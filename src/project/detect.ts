// Which frameworks a folder's files show, where no script or config says.
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { SuiteSettings } from '../config/settings.ts';
import type { RunnerName } from '../protocol/job.ts';
import { RUNNERS } from '../runners/registry.ts';
import type { Language } from '../runners/runner.ts';
import { readManifest } from './manifest.ts';
import type { TestRequest } from './test-plan.ts';

/** One runner for each of these languages that has tests in the folder. */
export function detectEach(folder: string, languages: readonly Language[]): RunnerName[] {
  return languages.flatMap((language) => onlyOf(detectAll(folder, [language]), folder) ?? []);
}

/** The one runner of a suite. */
export function detectOne(cwd: string, root: string): RunnerName {
  // In a monorepo, the framework is often a dependency of the root alone.
  for (const folder of new Set([cwd, root])) {
    const found = onlyOf(detectAll(folder, ['javascript', 'ruby', 'python']), folder);
    if (found) return found;
  }
  throw noFramework(cwd);
}

function detectAll(folder: string, languages: readonly Language[]): RunnerName[] {
  const manifest = readManifest(folder);
  const fits = RUNNERS.filter((runner) => runner.language && languages.includes(runner.language));
  const found = fits.filter((runner) => runner.name !== 'node' && runner.detect(folder, manifest));
  // Node's own runner needs no installing, so any framework that was installed outranks it.
  const others = found.length > 0 ? [] : fits.filter((runner) => runner.name === 'node');
  return [...found, ...others.filter((runner) => runner.detect(folder, manifest))].map(({ name }) => name);
}

function onlyOf(found: RunnerName[], folder: string): RunnerName | undefined {
  if (found.length < 2) return found[0];
  throw new GorgonError(`Several test frameworks fit ${folder}: ${found.join(', ')}.`, {
    hint: `Choose one with --runner ${found[0]}, or list them under "suites" in gorgon.json.`,
  });
}

export function noFramework(folder: string): GorgonError {
  const names = RUNNERS.map(({ name }) => name).filter((name) => name !== 'command');
  return new GorgonError(`Found no test framework in ${folder}.`, {
    hint: `Run Gorgon in your project, or name one with --runner (${names.join(', ')}). For any other, add a "test" script to package.json, or set "command" and "files" in gorgon.json.`,
  });
}

/** Named files outrank package.json: that of a Rails app, and its test script, are about its JavaScript. */
export function runnerOfPaths(
  { files, name }: SuiteSettings,
  { paths, settings: { root } }: TestRequest,
): RunnerName | undefined {
  const named = (files ?? (name === undefined ? paths : [])).filter((glob) => !glob.startsWith('!'));
  if (named.length === 0) return undefined;
  const owners = RUNNERS.filter(({ ownsPath }) => named.every((glob) => ownsPath?.test(glob)));
  const detected = owners.length > 1 ? owners.find((runner) => runner.detect(root, {})) : undefined;
  return (detected ?? owners[0])?.name;
}
