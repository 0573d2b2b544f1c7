// `npm test [-- paths…]`: sets up what the test files need, and runs them. With no paths, it sets up everything.
// `--no-unit` leaves out the files that `npm run test:unit` runs.
import { giveUp } from './run.js';
import { bundleTests } from './testing/bundle.js';
import { findTestFiles } from './testing/find-files.js';
import { allNeeds, joinNeeds, needsOf } from './testing/needs.js';
import { printTotals, runTestFiles } from './testing/run-files.js';
import { setUp } from './testing/set-up.js';

const args = process.argv.slice(2);
const paths = args.filter((arg) => arg !== '--no-unit');
const files = findTestFiles(paths).filter((file) => !args.includes('--no-unit') || !needsOf(file).isUnit);
if (files.length === 0) giveUp('All of these files are unit tests.');
const tearDown = await setUp(paths.length > 0 ? joinNeeds(files.map(needsOf)) : allNeeds());
try {
  process.exitCode = printTotals(await runTestFiles(files, { bundleOf: await bundleTests(files) }));
} finally {
  await tearDown();
}
