import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Manifest } from './manifest.ts';
import type { ProjectFiles } from './project-files.ts';
import type { Step } from './step.ts';

/** In the order that decides when a folder has several and its manifest names no manager. */
export const LOCKFILES = {
  pnpm: ['pnpm-lock.yaml'],
  yarn: ['yarn.lock'],
  npm: ['npm-shrinkwrap.json', 'package-lock.json'],
};
export type Manager = keyof typeof LOCKFILES;
const MANAGERS = Object.keys(LOCKFILES) as Manager[];

type Invocation = Omit<Step, 'folder' | 'inputs'>;

/** The project's own package manager. Yarn 2 and later are `berry`. */
export function managerOf(files: ProjectFiles, folder: string, manifest: Manifest): Manager | 'berry' {
  const has = (name: string): boolean => files.has(join(folder, name));
  const [declared, version = ''] = manifest.packageManager.split('@');
  const manager =
    MANAGERS.find((name) => name === declared) ??
    MANAGERS.find((name) => LOCKFILES[name].some(has)) ??
    withoutLockfile(has);
  if (manager !== 'yarn') return manager;
  if (declared === 'yarn') return version.startsWith('1.') ? 'yarn' : 'berry';
  const lockfile = files.read(join(folder, 'yarn.lock'));
  return lockfile === undefined || /^__metadata:/m.test(lockfile) ? 'berry' : 'yarn';
}

/** The manager's install, told to keep to the lockfile and to include dev dependencies. */
export function invocationFor(files: ProjectFiles, folder: string, manifest: Manifest): Invocation {
  const has = (name: string): boolean => files.has(join(folder, name));
  const kind = managerOf(files, folder, manifest);
  const manager = kind === 'berry' ? 'yarn' : kind;
  const locked = LOCKFILES[manager].some(has);
  const isDeclared = manifest.packageManager.startsWith(`${manager}@`);
  if (!locked && !isDeclared && (has('bun.lock') || has('bun.lockb'))) {
    throw new GorgonError('The only lockfile is that of Bun, which Gorgon does not run by itself.', {
      hint: 'Set job.install to ["bun", "install", "--frozen-lockfile"].',
    });
  }
  const whenMissing =
    manager === 'npm'
      ? "Put npm on the listener's PATH."
      : `Install ${manager} on the listener (\`corepack enable\` does), or set job.install to another command.`;
  const invoke = (verb: string, ...flags: string[]): Invocation => ({
    command: [manager, verb, ...flags],
    label: `${manager} ${verb}`,
    whenMissing,
  });

  if (manager === 'npm') {
    // At a quieter level, npm would not say which scripts it has skipped.
    const flags = ['--include=dev', '--loglevel=warn', '--no-audit', '--no-fund', '--no-update-notifier'];
    return locked ? invoke('ci', ...flags) : invoke('install', '--no-package-lock', ...flags);
  }
  const lockfile = locked ? '--frozen-lockfile' : '--no-lockfile';
  if (manager === 'pnpm') {
    // Through a hard link, a job that edits a package would edit it in the store and in every other workspace.
    const settings = ['--config.confirm-modules-purge=false', '--config.package-import-method=clone-or-copy'];
    return invoke('install', lockfile, '--prod=false', ...settings);
  }
  if (kind === 'yarn') return invoke('install', lockfile, '--production=false', '--non-interactive');
  // Yarn 1 would ignore both the flag and the lockfile, and install the newest of everything.
  const requires = { version: /^(?!1\.)\d+\./m, name: 'Yarn 2 or later' };
  return { ...invoke('install', locked ? '--immutable' : '--no-immutable', '--inline-builds'), requires };
}

function withoutLockfile(has: (name: string) => boolean): Manager {
  if (has('pnpm-workspace.yaml')) return 'pnpm';
  return has('.yarnrc.yml') ? 'yarn' : 'npm';
}
