import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { ROOT } from './root.js';
import { mustRun } from './run.js';

const FRAMEWORKS = join(ROOT, 'test', 'frameworks');

/** Runs `npm ci` in a folder, unless what is installed there already matches its lockfile. */
export function installPackages(folder = ROOT) {
  if (matchesLockfile(folder)) return;
  console.log(`Installing the npm packages of ${relative(ROOT, folder) || 'Gorgon'}`);
  mustRun(['npm', 'ci', '--include=dev', '--no-audit', '--no-fund', '--loglevel=error'], { cwd: folder });
}

/** Each of these folders of test/frameworks/ pins one version of a framework, or some tools. */
export function frameworkNames() {
  return readdirSync(FRAMEWORKS).filter((name) => existsSync(join(FRAMEWORKS, name, 'package.json')));
}

export function installFrameworks(names = frameworkNames()) {
  for (const name of names) installPackages(join(FRAMEWORKS, name));
}

/** npm records what it installed in a lockfile of its own, which leaves out other platforms' packages. */
export function matchesLockfile(folder) {
  const wanted = packagesIn(join(folder, 'package-lock.json'));
  const present = packagesIn(join(folder, 'node_modules', '.package-lock.json'));
  if (!wanted || !present) return false;
  const identity = (entry) => entry && `${entry.version} ${entry.integrity}`;
  return Object.keys({ ...wanted, ...present }).every(
    (path) =>
      !path ||
      identity(wanted[path]) === identity(present[path]) ||
      (!present[path] && wanted[path].optional),
  );
}

function packagesIn(lockfile) {
  return existsSync(lockfile) ? JSON.parse(readFileSync(lockfile, 'utf8')).packages : undefined;
}
