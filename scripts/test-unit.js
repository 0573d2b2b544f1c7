// `npm run test:unit [-- paths…]`: the test files that need nothing but `npm ci`, and do not run the binary.
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { installAndBuild } from './prepare.js';
import { ROOT } from './root.js';
import { giveUp } from './run.js';
import { findProgram } from './system-packages.js';
import { findTestFiles } from './testing/find-files.js';
import { needsOf } from './testing/needs.js';
import { printTotals, runTestFiles } from './testing/run-files.js';

/** All that a unit test finds on its PATH, beside Node: the shell, and some of coreutils. */
const PROGRAMS = 'sh basename cat chmod cp dirname env ls mkdir mkfifo mv rm sleep touch'.split(' ');

const files = findTestFiles(process.argv.slice(2)).filter((file) => needsOf(file).isUnit);
if (files.length === 0) giveUp('None of these files is a unit test. Run them with `npm test -- <path>`.');
// Some tests read built files, such as the HTML report's script.
installAndBuild();

// Inside the repository, where the bundles find its packages.
fs.mkdirSync(join(ROOT, '.cache'), { recursive: true });
const scratch = fs.mkdtempSync(join(ROOT, '.cache', 'unit-'));
process.once('exit', () => fs.rmSync(scratch, { recursive: true }));

// esbuild has printed its error.
const bundleOf = await bundleTests().catch(() => giveUp('Stopped, because the tests do not compile.'));
const results = await runTestFiles(files, { env: bareEnvironment(), bundleOf });
if (results.some(({ failed, output }) => failed > 0 && /spawn\w* \S+ ENOENT/.test(output)))
  console.log('A test missed a program. If it needs one, give that a row in scripts/testing/needs.js.');
process.exitCode = printTotals(results);

/** With it, a test that comes to need a tool fails at once, and not only for a contributor who lacks the tool. */
function bareEnvironment() {
  const bin = join(scratch, 'bin');
  fs.mkdirSync(bin);
  fs.symlinkSync(process.execPath, join(bin, 'node'));
  for (const name of PROGRAMS.filter(findProgram)) fs.symlinkSync(findProgram(name), join(bin, name));
  // Node would spend longer on reading the certificates than on many a test file.
  const { NODE_EXTRA_CA_CERTS: _certificates, TEST_BROKER_URL: _broker, ...env } = process.env;
  return { ...env, PATH: bin };
}

/** Loading each file through tsx would take as long as all the tests. Returns where a file's bundle is. */
async function bundleTests() {
  const { build } = await import('esbuild');
  await build({
    absWorkingDir: ROOT,
    entryPoints: files,
    bundle: true,
    format: 'esm',
    platform: 'node',
    outbase: '.',
    outdir: scratch,
    outExtension: { '.js': '.mjs' },
    sourcemap: true,
    sourcesContent: false,
    plugins: [{ name: 'as-if-unbundled', setup: asIfUnbundled }],
  });
  return (file) => join(scratch, file.replace(/\.\w+$/, '.mjs'));
}

/** Node loads the packages, except a file named by its path in one. Each module keeps its own URL. */
function asIfUnbundled(bundler) {
  bundler.onResolve({ filter: /^[^./]/ }, ({ path }) => (path.endsWith('.js') ? null : { external: true }));
  bundler.onLoad({ filter: /\.[jt]s$/ }, ({ path }) => ({
    loader: path.slice(-2),
    contents: fs
      .readFileSync(path, 'utf8')
      .replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path))),
  }));
}
