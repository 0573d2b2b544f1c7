// `npm run test:unit [-- paths…]`: the test files that need nothing but `npm ci`, and do not run the binary.
import fs from 'node:fs';
import { join } from 'node:path';
import { installAndBuild } from './prepare.js';
import { giveUp } from './run.js';
import { findProgram } from './system-packages.js';
import { bundleTests, scratchFolder } from './testing/bundle.js';
import { findTestFiles } from './testing/find-files.js';
import { needsOf } from './testing/needs.js';
import { printTotals, runTestFiles } from './testing/run-files.js';

/** All that a unit test finds on its PATH, beside Node: the shell, and some of coreutils. */
const PROGRAMS = 'sh basename cat chmod cp dirname env ls mkdir mkfifo mv rm sleep touch'.split(' ');

const files = findTestFiles(process.argv.slice(2)).filter((file) => needsOf(file).isUnit);
if (files.length === 0) giveUp('None of these files is a unit test. Run them with `npm test -- <path>`.');
// Some tests read built files, such as the HTML report's script.
installAndBuild();

const bundleOf = await bundleTests(files);
const results = await runTestFiles(files, { env: bareEnvironment(), bundleOf });
if (results.some(({ failed, output }) => failed > 0 && /spawn\w* \S+ ENOENT/.test(output)))
  console.log('A test missed a program. If it needs one, give that a row in scripts/testing/needs.js.');
process.exitCode = printTotals(results);

/** With it, a test that comes to need a tool fails at once, and not only for a contributor who lacks the tool. */
function bareEnvironment() {
  const bin = scratchFolder();
  fs.symlinkSync(process.execPath, join(bin, 'node'));
  for (const name of PROGRAMS.filter(findProgram)) fs.symlinkSync(findProgram(name), join(bin, name));
  const { TEST_BROKER_URL: _broker, ...env } = process.env;
  return { ...env, PATH: bin };
}
