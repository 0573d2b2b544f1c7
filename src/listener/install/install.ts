// Installs a job's dependencies in its workspace, and only when what they depend on has changed. steps.ts
// lists the commands, with one file for each ecosystem; run-step.ts runs one, and products.ts records what it
// made.
import { join } from 'node:path';
import type { Job } from '../../protocol/job.ts';
import { isIntact, productAt, readInstalls, writeInstalls, type Install } from '../../sync/installed.ts';
import { fromRaw, removeTree } from '../../sync/tree.ts';
import { observe } from './products.ts';
import { ProjectFiles } from './project-files.ts';
import { describeStep, runStep, type StepContext } from './run-step.ts';
import { foldersDownTo, type Step, type SuitePlace } from './step.ts';
import { stepsFor } from './steps.ts';

export interface InstallRequest extends StepContext {
  install: Job['install'];
  /** Relative to the workspace. */
  suiteFolders: string[];
  /** For an ecosystem that only some runners need. */
  suites?: SuitePlace[];
  /** Called before each command that really runs. */
  onProgress: (detail: string) => void;
  onWarning?: (message: string) => void;
}

/** Brings a freshly synced workspace's dependencies up to date. */
export async function installDependencies(request: InstallRequest): Promise<void> {
  const { workspace, install, suiteFolders, onProgress } = request;
  if (install === false) return;
  const recorded = await readInstalls(workspace);
  const intact = recorded
    .flatMap(({ products }) => products)
    .filter((product) => isIntact(workspace, product));
  const files = new ProjectFiles(workspace, new Set(intact.map(({ path }) => path)));
  // All fingerprints are taken first, because one install may rewrite what another reads.
  const plan = stepsFor(files, install, suiteFolders, request.suites).map((step) => ({
    step,
    fingerprint: fingerprintOf(step, files),
  }));
  for (const warning of plan.flatMap(({ step }) => step.warnings ?? [])) request.onWarning?.(warning);

  const isCurrent = ({ fingerprint, products }: Install): boolean =>
    plan.some((planned) => planned.fingerprint === fingerprint) &&
    products.every(({ path }) => productAt(workspace, path));
  const isForOtherSuites = ({ folder }: Install): boolean =>
    !install && !foldersDownTo(suiteFolders).includes(folder);
  const installs = recorded.filter((old) => isCurrent(old) || isForOtherSuites(old));
  const outdated = recorded.filter((old) => !installs.includes(old));
  // An install is on the record only once it has succeeded. Until then, a sync removes what it left.
  if (outdated.length > 0) await writeInstalls(workspace, installs);
  const earlier = outdated.flatMap(({ products }) => products);
  // Over old packages, managers keep stale copies of local folders, old patches and old native builds.
  for (const { path } of earlier) {
    if (path.split('/').includes('node_modules')) await removeTree(join(workspace, fromRaw(path)));
  }

  for (const { step, fingerprint } of plan) {
    if (installs.some((done) => done.fingerprint === fingerprint)) continue;
    onProgress(describeStep(step));
    const own = outdated
      .filter(({ folder }) => folder === step.folder || install)
      .flatMap(({ products }) => products);
    const products = await observe(workspace, own, () => runStep(step, request));
    installs.push({ folder: step.folder, fingerprint, products });
    await writeInstalls(workspace, installs);
  }
}

function fingerprintOf({ folder, command, inputs }: Step, files: ProjectFiles): string {
  return JSON.stringify([
    folder,
    command,
    process.version,
    process.platform,
    process.arch,
    files.digest(inputs),
  ]);
}
