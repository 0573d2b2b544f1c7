import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { ROOT } from '../root.js';
import { failureLine, FAILURES_HEADING } from './run-files.js';

/**
 * Runs every check, also after one has failed. A check may wait for a promise, its `after`.
 * Ends with what failed and the totals, and returns the exit code.
 */
export async function runChecks(checks) {
  const results = [];
  for (const check of checks) {
    await check.after;
    results.push(await runCheck(check));
  }

  console.log('\n== Summary');
  for (const { name, failures, seconds } of results)
    console.log(`${failures.length > 0 ? 'FAIL' : 'ok  '} ${seconds.toFixed(0).padStart(4)}s  ${name}`);
  const failed = results.flatMap(({ failures }) => failures);
  if (failed.length > 0) console.log(`\n${FAILURES_HEADING}\n${failed.join('\n')}`);
  console.log(`\n${results.reduce((sum, { passed }) => sum + passed, 0)} passed, ${failed.length} failed`);
  return failed.length > 0 ? 1 : 0;
}

/** Only the tests of a check with `runsTests` count as passes. A check that fails without naming a failed test counts as one failure. */
async function runCheck({ name, command: [program, ...args], runsTests }) {
  console.log(`\n== ${name}`);
  const began = performance.now();
  const child = spawn(program, args, {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const lines = [];
  createInterface({ input: child.stdout }).on('line', (line) => {
    lines.push(line);
    const counts = countsIn(line);
    // Reworded, so that the log holds one closing line only.
    console.log(counts ? `Tests of this step: ${counts.passed} passing and ${counts.failed} failing.` : line);
  });
  const [code, signal] = await once(child, 'close');

  const { passed = 0, failed: count = 0 } = countsIn(lines.at(-1)) ?? {};
  const failures = count > 0 ? lines.slice(lines.lastIndexOf(FAILURES_HEADING) + 1).slice(0, count) : [];
  const ending = signal ? `was killed by ${signal}` : `exited with code ${code}`;
  const problem = code !== 0 ? ending : runsTests && passed === 0 && 'ran no test';
  if (problem && failures.length === 0) failures.push(failureLine(name, problem));
  return { name, passed: runsTests ? passed : 0, failures, seconds: (performance.now() - began) / 1000 };
}

function countsIn(line) {
  const match = /^(\d+) passed, (\d+) failed$/.exec(line);
  return match && { passed: Number(match[1]), failed: Number(match[2]) };
}
