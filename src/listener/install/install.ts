// Installs a job's dependencies in its workspace, and only when what they depend on has changed. steps.ts
// lists the commands, with one file for each ecosystem; run-step.ts runs one, and products.ts records what it
// made. When only the source has changed, rerun-scripts.ts runs the project's own install scripts.
import type { Job } from '../../protocol/job.ts';
import { listInstalled } from '../../sync/check-installs.ts';
import { isIntact, productAt, readInstalls, writeInstalls, type Install } from '../../sync/installed.ts';
import type { RawPath } from '../../sync/tree.ts';
import type { Runtimes } from '../runtimes/runtimes.ts';
import { ownScriptsFor } from './javascript.ts';
import type { OwnScripts } from './own-scripts.ts';
import { clearInstall, observe } from './products.ts';
import { ProjectFiles } from './project-files.ts';
import { rerunScripts } from './rerun-scripts.ts';
import { describeStep, runStep, type StepContext } from './run-step.ts';
import { skippedScriptsWarning } from './skipped-scripts.ts';
import { foldersDownTo, type Step, type SuitePlace } from './step.ts';
import { stepsFor } from './steps.ts';

export interface InstallRequest extends StepContext {
  install: Job['install'];
  /** Relative to the workspace. */
  suiteFolders: string[];
  /** For an ecosystem that only some runners need. */
  suites?: SuitePlace[];
  runtimes?: Runtimes;
  /** `job.install_inputs`, and the folder of the workspace that they are relative to. */
  inputs?: { globs: string[]; folder: string };
  /** From the sync. */
  sourceId: string;
  /** Syncs again. The originator's version of a file wins over one that an install wrote. */
  restoreSource: () => Promise<unknown>;
  /** Called before each command that really runs. */
  onProgress: (detail: string) => void;
  onWarning?: (message: string) => void;
}

interface Planned {
  step: Step;
  fingerprint: string;
}

/** Brings a freshly synced workspace's dependencies up to date. */
export async function installDependencies(request: InstallRequest): Promise<void> {
  const { workspace, install, suiteFolders, inputs, sourceId } = request;
  if (install === false) return;
  const recorded = await readInstalls(workspace);
  const intact = recorded
    .flatMap(({ products }) => products)
    .filter((product) => isIntact(workspace, product));
  const files = new ProjectFiles(workspace, new Set(intact.map(({ path }) => path)));
  const moreInputs = inputs ? files.matching(inputs.globs, inputs.folder) : [];
  // All fingerprints are taken first, because one install may rewrite what another reads.
  const plan = stepsFor(files, install, suiteFolders, request.suites, request.runtimes).map((step) => ({
    step,
    fingerprint: fingerprintOf(step, files, moreInputs),
  }));
  for (const warning of plan.flatMap(({ step }) => step.warnings ?? [])) request.onWarning?.(warning);

  const isCurrent = ({ fingerprint, products }: Install): boolean =>
    plan.some((planned) => planned.fingerprint === fingerprint) &&
    products.every(({ path }) => productAt(workspace, path));
  const isForOtherSuites = ({ folder }: Install): boolean =>
    !install && !foldersDownTo(suiteFolders).includes(folder);
  const kept = recorded.filter(
    (old) => old.spoiled === undefined && (isCurrent(old) || isForOtherSuites(old)),
  );
  const installer = new Installer(request, recorded);
  await installer.clear(recorded.filter((old) => !kept.includes(old)));

  for (const planned of plan) {
    const done = kept.find(({ fingerprint }) => fingerprint === planned.fingerprint);
    if (!done) await installer.install(planned);
    else if (done.sourceId !== sourceId) {
      const scripts = ownScriptsFor(files, planned.step, done);
      if (scripts) await installer.rerun(planned, done, scripts);
    }
  }
  for (const { fingerprint, warning } of installer.installs)
    if (warning && plan.some((planned) => planned.fingerprint === fingerprint)) request.onWarning?.(warning);
  if (installer.touchedSource) await request.restoreSource();
}

/** An install is on the record only while it is whole. Until then, a sync removes what it left. */
class Installer {
  installs: Install[];
  touchedSource = false;
  readonly #request: InstallRequest;
  readonly #cleared: Install[] = [];

  constructor(request: InstallRequest, recorded: Install[]) {
    this.#request = request;
    this.installs = recorded;
  }

  async clear(outdated: Install[]): Promise<void> {
    if (outdated.length === 0) return;
    await this.#forget(outdated);
    for (const old of outdated) await clearInstall(this.#request.workspace, old);
    this.#cleared.push(...outdated);
  }

  /** `missing` is what the project's own scripts have just failed to make again. */
  async install({ step, fingerprint }: Planned, missing: RawPath[] = []): Promise<void> {
    const { workspace, install, sourceId, onProgress } = this.#request;
    const earlier = this.#cleared.filter(({ folder }) => folder === step.folder || install);
    const spoiled = earlier.find((old) => old.spoiled)?.spoiled;
    onProgress(describeStep(step) + (spoiled ? `, since the last job changed ${spoiled}` : ''));
    const { products, touchedSource, result } = await observe(
      workspace,
      earlier.flatMap((old) => old.products),
      () => runStep(step, this.#request),
    );
    this.touchedSource ||= touchedSource;
    const notByScripts = [...earlier.flatMap((old) => old.notByScripts ?? []), ...missing].filter((path) =>
      productAt(workspace, path),
    );
    const warning = result && (await skippedScriptsWarning(describeStep(step), result));
    await this.#record({ folder: step.folder, fingerprint, products, sourceId, notByScripts, warning });
  }

  async rerun(planned: Planned, done: Install, scripts: OwnScripts): Promise<void> {
    const { workspace, sourceId } = this.#request;
    await this.#forget([done]);
    const { products, touchedSource, result } = await observe(workspace, done.products, () =>
      rerunScripts(done, scripts, { ...this.#request, env: { ...this.#request.env, ...planned.step.env } }),
    );
    this.touchedSource ||= touchedSource;
    if (result.isDone) return this.#record({ ...done, products, sourceId });
    await this.clear([{ ...done, products }]);
    // The install must start from the source as it was synced.
    if (touchedSource) await this.#request.restoreSource();
    await this.install(planned, result.missing);
  }

  async #forget(installs: Install[]): Promise<void> {
    this.installs = this.installs.filter((install) => !installs.includes(install));
    await writeInstalls(this.#request.workspace, this.installs);
  }

  async #record(install: Install): Promise<void> {
    this.installs = [...this.installs, install];
    await listInstalled(this.#request.workspace, this.installs);
    await writeInstalls(this.#request.workspace, this.installs);
  }
}

function fingerprintOf(
  { folder, command, inputs, versions = [] }: Step,
  files: ProjectFiles,
  more: string[],
): string {
  return JSON.stringify([
    folder,
    command,
    process.version,
    process.platform,
    process.arch,
    files.digest([...inputs, ...more]),
    ...versions,
  ]);
}
