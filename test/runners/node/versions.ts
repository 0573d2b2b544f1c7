import { laterNode } from '../../../scripts/later-nodes.js';

export const NODE_24 = laterNode(24);

/** The Node that runs these tests, then the later ones. */
export const VERSIONS = [
  { major: Number.parseInt(process.versions.node, 10), node: process.execPath },
  { major: 22, node: laterNode(22) },
  { major: 24, node: NODE_24 },
].filter(({ major }, index, all) => all.findIndex((other) => other.major === major) === index);
