// `npm test [-- paths…]`: sets up what the test files need, and runs them. With no paths, it sets up everything.
import { findTestFiles } from './testing/find-files.js';
import { allNeeds, joinNeeds, needsOf } from './testing/needs.js';
import { printTotals, runTestFiles } from './testing/run-files.js';
import { setUp } from './testing/set-up.js';

const paths = process.argv.slice(2);
const files = findTestFiles(paths);
const tearDown = await setUp(paths.length > 0 ? joinNeeds(files.map(needsOf)) : allNeeds());
process.exitCode = printTotals(await runTestFiles(files).finally(tearDown));
