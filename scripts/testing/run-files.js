import { availableParallelism } from 'node:os';
import { giveUp } from '../run.js';
import { runInLanes } from './lanes.js';
import { runTestFile } from './run-file.js';

const SLOWEST_SHOWN = 8;
const SPARE_LANES = 3;

/** run-checks.js finds the failed tests below this line. */
export const FAILURES_HEADING = 'Failed:';

export const failureLine = (where, what) => `  ${where}: ${what.replaceAll(/\s+/g, ' ')}`;

/** Runs a few files at a time. Prints a line for each, with all the output of one that fails. */
export async function runTestFiles(files, { env, bundleOf } = {}) {
  // One more than the cores, because these tests spend much of their time waiting.
  const lanes = setting('TEST_JOBS', Math.min(availableParallelism() + 1, 8));
  const spare = process.env.TEST_JOBS ? 0 : SPARE_LANES;
  const timeoutMs = setting('TEST_TIMEOUT', 600) * 1000;
  const interruption = new AbortController();
  const { signal } = interruption;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(name, () => interruption.abort());

  const waiting = [...files];
  const results = [];
  await runInLanes(waiting, { lanes, spare, signal }, async (file) => {
    const result = await runTestFile(file, { timeoutMs, signal, env, bundle: bundleOf?.(file) });
    results.push(result);
    console.log(lineFor(result));
    if (result.failed > 0 || files.length === 1) console.log(result.output);
  });
  const notRun = waiting.map((file) => ({
    file,
    seconds: 0,
    passed: 0,
    failed: 1,
    failures: ['the file was not run'],
  }));
  return [...results, ...notRun];
}

/** Ends with the failed tests and then the line `N passed, N failed`. Returns the exit code. */
export function printTotals(results) {
  const section = (title, lines) => console.log(`\n${title}\n${lines.join('\n')}`);
  const slowest = results.toSorted((a, b) => b.seconds - a.seconds).slice(0, SLOWEST_SHOWN);
  const failed = results.flatMap(({ file, failures }) => failures.map((what) => failureLine(file, what)));
  if (results.length > 1) section('Slowest files', slowest.map(lineFor));
  if (failed.length > 0) section(FAILURES_HEADING, failed);
  console.log(`\n${results.reduce((sum, { passed }) => sum + passed, 0)} passed, ${failed.length} failed`);
  return failed.length > 0 ? 1 : 0;
}

function lineFor({ file, seconds, passed, failed }) {
  return `${failed > 0 ? 'FAIL' : 'ok  '} ${seconds.toFixed(1).padStart(6)}s  ${file} (${passed}/${passed + failed})`;
}

function setting(name, fallback) {
  const value = Number(process.env[name] || fallback);
  if (!Number.isInteger(value) || value < 1) giveUp(`${name} must be a whole number above 0.`);
  return value;
}
