import { availableParallelism } from 'node:os';
import { giveUp } from '../run.js';
import { runTestFile } from './run-file.js';

const SLOWEST_SHOWN = 8;

/** Runs a few files at a time. Prints a line for each, with all the output of one that fails. */
export async function runTestFiles(files) {
  // One more than the cores, because these tests spend much of their time waiting.
  const jobs = setting('TEST_JOBS', Math.min(availableParallelism() + 1, 8));
  const timeoutMs = setting('TEST_TIMEOUT', 600) * 1000;
  const interruption = new AbortController();
  const { signal } = interruption;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(name, () => interruption.abort());

  const waiting = [...files];
  const results = [];
  const work = async () => {
    while (waiting.length > 0 && !signal.aborted) {
      const result = await runTestFile(waiting.shift(), { timeoutMs, signal });
      results.push(result);
      console.log(lineFor(result));
      if (result.failed > 0 || files.length === 1) console.log(result.output);
    }
  };
  await Promise.all(Array.from({ length: jobs }, work));
  const notRun = waiting.map((file) => ({
    file,
    seconds: 0,
    passed: 0,
    failed: 1,
    problem: 'it was not run',
  }));
  return [...results, ...notRun];
}

/** Ends with the line `N passed, N failed`, and returns the exit code. */
export function printTotals(results) {
  const section = (title, rows) => console.log(`\n${title}\n${rows.map(lineFor).join('\n')}`);
  const slowest = results.toSorted((a, b) => b.seconds - a.seconds).slice(0, SLOWEST_SHOWN);
  const failures = results.filter((result) => result.failed > 0);
  if (results.length > 1) section('Slowest files', slowest);
  if (failures.length > 0) section('Failed files', failures);
  const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
  console.log(`\n${total('passed')} passed, ${total('failed')} failed`);
  return failures.length > 0 ? 1 : 0;
}

function lineFor({ file, seconds, passed, failed, problem }) {
  const tally = `${passed}/${passed + failed}${problem ? `: ${problem}` : ''}`;
  return `${failed > 0 ? 'FAIL' : 'ok  '} ${seconds.toFixed(1).padStart(6)}s  ${file} (${tally})`;
}

function setting(name, fallback) {
  const value = Number(process.env[name] || fallback);
  if (!Number.isInteger(value) || value < 1) giveUp(`${name} must be a whole number above 0.`);
  return value;
}
