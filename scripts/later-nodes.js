// The later versions of Node that the tests run on.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages } from './npm-packages.js';
import { ROOT } from './root.js';
import { mustRun } from './run.js';
import { findProgram } from './system-packages.js';

const MAJORS = [22, 24];

const condaPrefix = (major) => join(ROOT, '.cache', `node-${major}`);
const npmFolder = (major) => join(ROOT, 'test', 'nodes', `node-${major}`);
const condaNode = (major) => join(condaPrefix(major), 'bin', 'node');

/** Prefers conda-forge's builds: npm's `node` package is a third party's copy, kept for want of micromamba. */
export function installLaterNodes() {
  const micromamba = findProgram('micromamba');
  for (const major of MAJORS.filter((each) => !existsSync(condaNode(each)))) {
    if (!micromamba) {
      installPackages(npmFolder(major));
      continue;
    }
    console.log(`Installing Node ${major} from conda-forge`);
    const source = ['--override-channels', '--channel', 'conda-forge', `nodejs=${major}`];
    mustRun([micromamba, 'create', '--yes', '--quiet', '--prefix', condaPrefix(major), ...source]);
  }
}

export function laterNode(major) {
  const node = [condaNode(major), join(npmFolder(major), 'node_modules', '.bin', 'node')].find(existsSync);
  if (!node) throw new Error(`Node ${major} is missing: npm test installs it`);
  return node;
}
