// `npm run bench:suites`: real suites under their own CLI and under Gorgon, compared test by test.
import { insideOwnNetwork, moveToOwnNetwork } from '../scripts/own-network.js';
import { installAndBuild } from '../scripts/prepare.js';
import { giveUp } from '../scripts/run.js';
import { installSystemPackages } from '../scripts/system-packages.js';
import { readOptions, USUAL_MODES } from './suites/options.js';

const options = readOptions(process.argv.slice(2));
const comparesTests = options.modes.some((mode) => USUAL_MODES.includes(mode));

if (!insideOwnNetwork()) {
  if (options.modes.some((mode) => mode === 'listeners' || mode === 'coverage'))
    installSystemPackages(['rabbitmq-server', 'rsync']);
  installAndBuild();
  const { layOut } = await import('./suites/lay-out.js');
  const { hasCoverage } = await import('./suites/coverage.js');
  const { hasMemory } = await import('./suites/memory.js');
  const isUsed = (suite) =>
    comparesTests ||
    (options.modes.includes('coverage') && hasCoverage(suite)) ||
    (options.modes.includes('memory') && hasMemory(suite));
  for (const suite of options.suites.filter(isUsed)) layOut(suite);
}
if (!moveToOwnNetwork())
  console.error('No network namespace can be made here, so the suites keep the network.');

const { measure } = await import('./suites/measure.js');
const { printResults } = await import('./suites/table.js');
const results = [];
for (const suite of comparesTests ? options.suites : []) results.push(await measure(suite, options));
if (comparesTests) printResults(results, options);

const covered = [];
if (options.modes.includes('coverage')) {
  const { hasCoverage, measureCoverage, printCoverage } = await import('./suites/coverage.js');
  const suites = options.suites.filter(hasCoverage);
  if (suites.length === 0) giveUp('The coverage mode needs a Jest or Vitest suite.');
  for (const suite of suites) covered.push(await measureCoverage(suite, options));
  printCoverage(covered);
}

const weighed = [];
if (options.modes.includes('memory')) {
  const { hasMemory, measureMemory, printMemory } = await import('./suites/memory.js');
  const suites = options.suites.filter(hasMemory);
  if (suites.length === 0) giveUp('The memory mode needs a pytest suite.');
  for (const suite of suites) weighed.push(await measureMemory(suite));
  printMemory(weighed);
}
process.exitCode = [...results, ...covered, ...weighed].some((result) => result.differences.length > 0)
  ? 1
  : 0;
