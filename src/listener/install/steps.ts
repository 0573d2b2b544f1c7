import { isAbsolute, join, normalize } from 'node:path';
import { gems } from './gems.ts';
import { javascript, javascriptInputs } from './javascript.ts';
import type { ProjectFiles } from './project-files.ts';
import type { Ecosystem, Step, SuitePlace } from './step.ts';

/**
 * A new kind of install is an `Ecosystem` in a file of its own, added here. If only some runners need it, name it
 * in their `installer`, as gems.ts expects. install.ts reruns a step when its inputs or Node's version change, and
 * first clears only node_modules, so a step must cope with its other leftovers itself.
 */
const ECOSYSTEMS: Ecosystem[] = [javascript, gems];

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
): Step[] {
  if (install === undefined) return ECOSYSTEMS.flatMap((ecosystem) => ecosystem(files, suiteFolders, suites));

  const named = install
    .map((word) => normalize(word))
    .filter((path) => !isAbsolute(path) && !path.startsWith('..') && files.has(path));
  const others = ['.', ...suiteFolders].flatMap((folder) =>
    OTHER_MANIFESTS.map((name) => join(folder, name)),
  );
  return [
    {
      folder: '.',
      command: install,
      label: install.join(' '),
      inputs: [...javascriptInputs(files, suiteFolders), ...others, ...named],
      whenMissing: 'Install it on the listener, or change job.install.',
    },
  ];
}
