import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../root.js';

const COUNT_REPORTER = new URL('count-reporter.js', import.meta.url).href;

/** Runs one test file in a process group of its own, and ends that group whatever happens. */
export async function runTestFile(file, { timeoutMs, signal }) {
  const scratch = fs.mkdtempSync(join(tmpdir(), 'gorgon-test-file-'));
  const [outputFile, countsFile] = [join(scratch, 'output'), join(scratch, 'counts')];
  // Not under `--test`, which calls a file that exits early with code 0 a pass.
  const args = [
    '--import=tsx',
    '--test-reporter=spec',
    '--test-reporter-destination=stdout',
    `--test-reporter=${COUNT_REPORTER}`,
    `--test-reporter-destination=${countsFile}`,
    file,
  ];
  const { NODE_TEST_CONTEXT: _outerRun, ...env } = process.env;
  const began = performance.now();
  const output = fs.openSync(outputFile, 'a');
  const child = spawn(process.execPath, args, {
    cwd: ROOT,
    env,
    detached: true,
    stdio: ['ignore', output, output],
  });
  fs.closeSync(output);

  let ending;
  const end = (reason) => {
    ending ??= reason;
    killGroup(child.pid);
  };
  const interrupt = () => end('was interrupted');
  const timer = setTimeout(end, timeoutMs, `was still running after ${timeoutMs / 1000} s`);
  signal?.addEventListener('abort', interrupt);
  const [code, killedBy] = await once(child, 'exit');
  clearTimeout(timer);
  signal?.removeEventListener('abort', interrupt);
  end(killedBy ? `was killed by ${killedBy}` : `exited with code ${code}`);

  const counts = fs.existsSync(countsFile) ? fs.readFileSync(countsFile, 'utf8') : '';
  const result = {
    file,
    seconds: (performance.now() - began) / 1000,
    output: fs.readFileSync(outputFile, 'utf8'),
    ...judge(counts && JSON.parse(counts), code, ending),
  };
  fs.rmSync(scratch, { recursive: true });
  return result;
}

function judge(counts, code, ending) {
  if (!counts) return { passed: 0, failed: 1, problem: `it ${ending}, and reported no results` };
  const { passed, failed, skipped } = counts;
  if (skipped > 0) return { passed, failed: failed + skipped, problem: 'a skipped test counts as failed' };
  if (failed > 0) return { passed, failed };
  if (code !== 0) return { passed, failed: 1, problem: `it ${ending}` };
  return passed > 0 ? { passed, failed } : { passed, failed: 1, problem: 'it has no test' };
}

function killGroup(pid) {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
