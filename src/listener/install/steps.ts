import { isAbsolute, join, normalize } from 'node:path';
import { runtimesForInstall, runtimeVariables, type Runtimes } from '../runtimes/runtimes.ts';
import { gems } from './gems.ts';
import { javascript, javascriptInputs } from './javascript.ts';
import type { ProjectFiles } from './project-files.ts';
import { python } from './python.ts';
import type { Ecosystem, Step, SuitePlace } from './step.ts';

/**
 * A new kind of install is an `Ecosystem` in a file of its own, added here. If only some runners need it, name it
 * in their `installer`, as gems.ts expects. install.ts reruns a step when its inputs or its runtimes change.
 */
const ecosystems = (runtimes?: Runtimes): Ecosystem[] => [
  javascript,
  gems,
  ...(runtimes ? [python(runtimes)] : []),
];

/** What a command of the user's own is likely to read, beside the files of JavaScript's managers. */
const OTHER_MANIFESTS = [
  'bun.lock',
  'bun.lockb',
  'Gemfile',
  'Gemfile.lock',
  'pyproject.toml',
  'requirements.txt',
  'poetry.lock',
  'uv.lock',
  'composer.json',
  'composer.lock',
];

export function stepsFor(
  files: ProjectFiles,
  install: string[] | undefined,
  suiteFolders: string[],
  suites: SuitePlace[] = [],
  runtimes?: Runtimes,
): Step[] {
  const steps = install
    ? [ownStep(files, install, suiteFolders)]
    : ecosystems(runtimes).flatMap((ecosystem) => ecosystem(files, suiteFolders, suites));
  if (!runtimes) return steps;
  return steps.map((step) => {
    const pinned = runtimesForInstall(runtimes, step.folder, suiteFolders);
    const versions = pinned.map(({ used }) => `${used?.program} ${used?.version}`);
    return {
      ...step,
      env: runtimeVariables(pinned, runtimes.env),
      versions: [...versions, ...(step.versions ?? [])],
    };
  });
}

function ownStep(files: ProjectFiles, install: string[], suiteFolders: string[]): Step {
  const named = install
    .map((word) => normalize(word))
    .filter((path) => !isAbsolute(path) && !path.startsWith('..') && files.has(path));
  const others = ['.', ...suiteFolders].flatMap((folder) =>
    OTHER_MANIFESTS.map((name) => join(folder, name)),
  );
  return {
    folder: '.',
    command: install,
    label: install.join(' '),
    inputs: [...javascriptInputs(files, suiteFolders), ...others, ...named],
    whenMissing: 'Install it on the listener, or change job.install.',
  };
}
