// The later versions of Node that the tests run on.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { condaBin, installFromConda } from './conda.js';
import { installPackages } from './npm-packages.js';
import { ROOT } from './root.js';

const MAJORS = [22, 24];

const npmFolder = (major) => join(ROOT, 'test', 'nodes', `node-${major}`);
const condaNode = (major) => join(condaBin(`node-${major}`), 'node');

/** Prefers conda-forge's builds: npm's `node` package is a third party's copy, kept for want of micromamba. */
export function installLaterNodes() {
  for (const major of MAJORS) {
    if (!installFromConda(`node-${major}`, [`nodejs=${major}`])) installPackages(npmFolder(major));
  }
}

export function laterNode(major) {
  const node = [condaNode(major), join(npmFolder(major), 'node_modules', '.bin', 'node')].find(existsSync);
  if (!node) throw new Error(`Node ${major} is missing: npm test installs it`);
  return node;
}
