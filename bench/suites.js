// `npm run bench:suites`: real suites under their own CLI and under Gorgon, compared test by test.
import { insideOwnNetwork, moveToOwnNetwork } from '../scripts/own-network.js';
import { installAndBuild } from '../scripts/prepare.js';
import { installSystemPackages } from '../scripts/system-packages.js';
import { readOptions } from './suites/options.js';

const options = readOptions(process.argv.slice(2));

if (!insideOwnNetwork()) {
  if (options.modes.includes('listeners')) installSystemPackages(['rabbitmq-server', 'rsync']);
  installAndBuild();
  const { layOut } = await import('./suites/lay-out.js');
  for (const suite of options.suites) layOut(suite);
}
if (!moveToOwnNetwork())
  console.error('No network namespace can be made here, so the suites keep the network.');

const { measure } = await import('./suites/measure.js');
const { printResults } = await import('./suites/table.js');
const results = [];
for (const suite of options.suites) results.push(await measure(suite, options));
printResults(results, options);
process.exitCode = results.some((result) => result.differences.length > 0) ? 1 : 0;
