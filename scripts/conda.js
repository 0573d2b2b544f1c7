// Programs from conda-forge that the tests run on, beside the system's own.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './root.js';
import { mustRun } from './run.js';
import { findProgram } from './system-packages.js';

const PYTEST_PLUGINS = [
  'django',
  'xdist',
  'cov',
  'rerunfailures',
  'benchmark',
  'dependency',
  'order',
  'randomly',
];

/** Today's versions of the tools, by the name of their folder in .cache/. */
const CURRENT = {
  'pytest-9': ['python=3.14', 'pytest=9', 'django', ...PYTEST_PLUGINS.map((name) => `pytest-${name}`)],
  'ruby-4': ['ruby=4'],
  'uv-poetry': ['uv', 'poetry=2'],
  actionlint: ['actionlint'],
  'rabbitmq-4': ['rabbitmq-server=4'],
};

export const condaBin = (name) => join(ROOT, '.cache', name, 'bin');

/** Returns false on a machine without micromamba. Does nothing if the same packages are there already. */
export function installFromConda(name, packages) {
  const prefix = join(ROOT, '.cache', name);
  const record = join(prefix, 'packages.txt');
  const wanted = packages.join(' ');
  if (existsSync(record) && readFileSync(record, 'utf8') === wanted) return true;
  const micromamba = findProgram('micromamba');
  if (!micromamba) return false;
  console.log(`Installing from conda-forge: ${wanted}`);
  rmSync(prefix, { recursive: true, force: true });
  const source = ['--override-channels', '--channel', 'conda-forge', ...packages];
  mustRun([micromamba, 'create', '--yes', '--quiet', '--prefix', prefix, ...source]);
  writeFileSync(record, wanted);
  return true;
}

/** Fails the test that needs it, and no other. */
export function currentBin(name) {
  if (existsSync(condaBin(name))) return condaBin(name);
  throw new Error(`${name} is missing. Install micromamba, and npm test takes it from conda-forge.`);
}

export function installCurrentVersion(name) {
  installFromConda(name, CURRENT[name]);
}
