import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../root.js';

const COUNT_REPORTER = new URL('count-reporter.js', import.meta.url).href;

/** Runs one test file, or its `bundle`, in a process group of its own, and ends that group whatever happens. */
export async function runTestFile(file, { timeoutMs, signal, env: givenEnv = process.env, bundle }) {
  const scratch = fs.mkdtempSync(join(tmpdir(), 'gorgon-test-file-'));
  const [outputFile, countsFile] = [join(scratch, 'output'), join(scratch, 'counts')];
  // Not under `--test`, which calls a file that exits early with code 0 a pass.
  const args = [
    (bundle ?? file).endsWith('.ts') ? '--import=tsx' : '--enable-source-maps',
    '--test-reporter=spec',
    '--test-reporter-destination=stdout',
    `--test-reporter=${COUNT_REPORTER}`,
    `--test-reporter-destination=${countsFile}`,
    bundle ?? file,
  ];
  const { NODE_TEST_CONTEXT: _outerRun, NODE_EXTRA_CA_CERTS: certificates, ...env } = givenEnv;
  // Read at every start of Node, the certificates would double its cost. Only npm needs them.
  env.npm_config_cafile ??= certificates;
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

/** `failures` has a line for each that counts as failed: a test's title, or what went wrong with the file. */
function judge(counts, code, ending) {
  const failures = counts
    ? failuresIn(counts, code, ending)
    : [`the file ${ending}, and reported no results`];
  return { passed: counts ? counts.passed : 0, failed: failures.length, failures };
}

function failuresIn({ passed, failed, skipped, failedSuites }, code, ending) {
  const tests = [...failed, ...skipped.map((title) => `${title} (skipped, which counts as failed)`)];
  if (tests.length > 0) return tests;
  if (failedSuites.length > 0) return [`${failedSuites[0]} (failed outside its tests)`];
  if (code !== 0) return [`the file ${ending}`];
  return passed > 0 ? [] : ['the file has no test'];
}

function killGroup(pid) {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
