import type { Job } from '../../protocol/job.ts';
import {
  isIntact,
  productAt,
  readInstalls,
  writeInstalls,
  type Install,
  type Product,
} from '../../sync/installed.ts';
import type { Step } from './ecosystem.ts';
import { inventory, productsSince } from './products.ts';
import { ProjectFiles } from './project-files.ts';
import { describeStep, runStep, type StepContext } from './run-step.ts';
import { stepsFor } from './steps.ts';

export interface InstallRequest extends StepContext {
  install: Job['install'];
  /** Relative to the workspace. */
  suiteFolders: string[];
  /** Called before each command that really runs. */
  onProgress: (detail: string) => void;
}

/** Brings a freshly synced workspace's dependencies up to date. */
export async function installDependencies(request: InstallRequest): Promise<void> {
  const { workspace, install, suiteFolders, onProgress } = request;
  let installs = await readInstalls(workspace);
  const intact = installs
    .flatMap(({ products }) => products)
    .filter((product) => isIntact(workspace, product));
  const files = new ProjectFiles(workspace, new Set(intact.map(({ path }) => path)));
  // All fingerprints are taken first, because an install may rewrite what another one reads.
  const steps = stepsFor(files, install, suiteFolders).map((step) => ({
    step,
    name: describeStep(step),
    fingerprint: fingerprintOf(step, files),
  }));

  for (const { step, name, fingerprint } of steps) {
    const last = installs.find((other) => other.name === name);
    const complete = last?.products.every(({ path }) => productAt(workspace, path));
    if (complete && last?.fingerprint === fingerprint) continue;

    onProgress(name);
    // Off the record while it runs: if it fails or is cut off, the next sync removes what it left.
    installs = installs.filter((other) => other !== last);
    await writeInstalls(workspace, installs);
    const products = await runAndObserve(step, last, request);
    installs = [...installs, { name, fingerprint, products }];
    await writeInstalls(workspace, installs);
  }
}

function fingerprintOf({ command, inputs }: Step, files: ProjectFiles): string {
  return JSON.stringify([command, process.version, process.platform, process.arch, files.digest(inputs)]);
}

async function runAndObserve(
  step: Step,
  last: Install | undefined,
  context: StepContext,
): Promise<Product[]> {
  const { workspace } = context;
  const earlier = (last?.products ?? []).filter((product) => isIntact(workspace, product));
  const whole = new Set(earlier.map(({ path }) => path));
  const before = inventory(workspace, whole);
  for (const path of whole) before.delete(path);
  await runStep(step, context);
  return productsSince(workspace, before, whole);
}
