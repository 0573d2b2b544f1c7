// `npm run test:network`: the tests that need network namespaces. They change nothing outside their own.
import { dirname, delimiter } from 'node:path';
import { insideOwnNetwork, moveToOwnNetwork } from './own-network.js';
import { installAndBuild } from './prepare.js';
import { giveUp } from './run.js';
import { findProgram, FOR_NAMESPACES, installSystemPackages } from './system-packages.js';
import { needsOf } from './testing/needs.js';
import { printTotals, runTestFiles } from './testing/run-files.js';

const FILE = 'test/network/broker-only.ts';

if (process.platform !== 'linux') giveUp('These tests need network namespaces, which only Linux has.');
if (!insideOwnNetwork()) {
  installSystemPackages([...needsOf(FILE).packages, ...FOR_NAMESPACES]);
  installAndBuild();
}
if (!moveToOwnNetwork()) {
  giveUp('This user may not make a network namespace. Run this as root, or allow user namespaces.');
}

// An ordinary user's PATH may lack the sbin folders.
process.env.PATH += delimiter + dirname(findProgram('ip'));
process.exitCode = printTotals(await runTestFiles([FILE]));
