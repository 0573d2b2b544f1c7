// `npm run bench:suites`: real suites under their own CLI and under Gorgon, compared test by test.
import { insideOwnNetwork, moveToOwnNetwork } from '../scripts/own-network.js';
import { installAndBuild } from '../scripts/prepare.js';
import { giveUp } from '../scripts/run.js';
import { installSystemPackages } from '../scripts/system-packages.js';
import { readOptions } from './suites/options.js';

const options = readOptions(process.argv.slice(2));
const comparesTests = options.modes.some((mode) => mode !== 'coverage');

if (!insideOwnNetwork()) {
  if (options.modes.some((mode) => mode === 'listeners' || mode === 'coverage'))
    installSystemPackages(['rabbitmq-server', 'rsync']);
  installAndBuild();
  const { layOut } = await import('./suites/lay-out.js');
  const { hasCoverage } = await import('./suites/coverage.js');
  for (const suite of options.suites) if (comparesTests || hasCoverage(suite)) layOut(suite);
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
process.exitCode = [...results, ...covered].some((result) => result.differences.length > 0) ? 1 : 0;
