import { join } from 'node:path';
import { frameworkModules } from '../../support/project.ts';

const installed = (major) => join(frameworkModules(`node-${major}`), '.bin', 'node');

export const NODE_24 = installed(24);

/** The Node that runs these tests, then the later ones. */
export const VERSIONS = [
  { major: Number.parseInt(process.versions.node, 10), node: process.execPath },
  { major: 22, node: installed(22) },
  { major: 24, node: NODE_24 },
].filter(({ major }, index, all) => all.findIndex((other) => other.major === major) === index);
