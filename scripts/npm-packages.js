import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, join, relative } from 'node:path';
import { ROOT } from './root.js';
import { mustRun } from './run.js';

const FRAMEWORKS = join(ROOT, 'test', 'frameworks');

const NPM_CI = ['npm', 'ci', '--include=dev', '--no-audit', '--no-fund', '--loglevel=error'];

/** Runs `npm ci` for a folder, unless what is installed there already matches its lockfile. */
export function installPackages(folder = ROOT) {
  if (matchesLockfile(folder)) return;
  console.log(`Installing the npm packages of ${relative(ROOT, folder) || 'Gorgon'}`);
  if (folder === ROOT) mustRun(NPM_CI);
  else installByAddress(folder);
}

/**
 * Our lockfiles name no tarball, so npm would read each package's list of versions, which is most of an
 * install's time. This installs from a copy that names them. npm swaps the host for the configured registry's.
 */
function installByAddress(folder) {
  const copy = join(folder, '.cache');
  const read = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8'));
  const lockfile = read('package-lock.json');
  for (const [path, entry] of Object.entries(lockfile.packages)) {
    const name = entry.name ?? path.split('node_modules/').at(-1);
    if (entry.integrity)
      entry.resolved ??= `https://registry.npmjs.org/${name}/-/${basename(name)}-${entry.version}.tgz`;
  }
  rmSync(copy, { recursive: true, force: true });
  mkdirSync(copy);
  writeFileSync(join(copy, 'package-lock.json'), JSON.stringify(lockfile));
  // The folder's own scripts would miss its other files.
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...read('package.json'), scripts: {} }));
  if (existsSync(join(folder, '.npmrc'))) cpSync(join(folder, '.npmrc'), join(copy, '.npmrc'));
  mustRun(NPM_CI, { cwd: copy });
  rmSync(join(folder, 'node_modules'), { recursive: true, force: true });
  renameSync(join(copy, 'node_modules'), join(folder, 'node_modules'));
  rmSync(copy, { recursive: true });
}

/** Each of these folders of test/frameworks/ pins one version of a framework, or some tools. */
export function frameworkNames() {
  return readdirSync(FRAMEWORKS).filter((name) => existsSync(join(FRAMEWORKS, name, 'package.json')));
}

export function installFrameworks(names = frameworkNames()) {
  for (const name of names) installPackages(join(FRAMEWORKS, name));
}

/** npm records what it installed in a lockfile of its own, which leaves out other platforms' packages. */
function matchesLockfile(folder) {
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
