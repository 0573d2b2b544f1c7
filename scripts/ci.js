// Runs every check, also after one has failed, and ends with the sum of their counts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { ROOT } from './root.js';

const CHECKS = [
  { script: 'format:check' },
  { script: 'lint' },
  { script: 'typecheck' },
  { script: 'test', runsTests: true },
  { script: 'test:network', runsTests: true },
];

const results = [];
for (const check of CHECKS) results.push(await runCheck(check));

console.log('\n== Summary');
for (const { script, failed, seconds } of results) {
  console.log(`${failed > 0 ? 'FAIL' : 'ok  '} ${seconds.toFixed(0).padStart(4)}s  npm run ${script}`);
}
const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
console.log(`\n${total('passed')} passed, ${total('failed')} failed`);
process.exitCode = total('failed') > 0 ? 1 : 0;

/** Only tests count as passes. A check that fails without naming a failed test counts as one failure. */
async function runCheck({ script, runsTests }) {
  console.log(`\n== npm run ${script}`);
  const began = performance.now();
  const child = spawn('npm', ['run', '--silent', script], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let [passed, failed] = [0, 0];
  createInterface({ input: child.stdout }).on('line', (line) => {
    const counts = /^(\d+) passed, (\d+) failed$/.exec(line);
    if (counts) [passed, failed] = counts.slice(1).map(Number);
    // Reworded, so that the log holds one closing line only.
    console.log(counts ? `Tests of this step: ${passed} passing and ${failed} failing.` : line);
  });
  const [code] = await once(child, 'close');
  if (code !== 0 || (runsTests && passed === 0)) failed ||= 1;
  return { script, passed, failed, seconds: (performance.now() - began) / 1000 };
}
