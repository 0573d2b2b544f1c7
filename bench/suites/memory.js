// The peak memory of a suite's run under its framework's parallel command, and under Gorgon.
import { importTestSupport } from '../../scripts/prepare.js';
import { markdownTable } from '../figures.js';
import { runLocally } from './gorgon.js';
import { NATIVE } from './native.js';
import { openRig } from './rig.js';

const { descendantsOf, procFile } = await importTestSupport('cluster.ts');

const WORKERS = 4;
const SAMPLE_MS = 250;

export const hasMemory = (suite) => NATIVE[suite.framework].withWorkers !== undefined;

export async function measureMemory(suite) {
  const rig = openRig(suite, 'memory');
  console.error(`${suite.name}: memory, native`);
  const native = await withPeak(() => rig.run('native', NATIVE[suite.framework].withWorkers(WORKERS)));
  console.error(`${suite.name}: memory, Gorgon`);
  const gorgon = await withPeak(() => runLocally(rig, 'gorgon', { workers: WORKERS }));
  const same = native.exitCode === gorgon.exitCode;
  return { suite, native, gorgon, differences: same ? [] : ['exit code'] };
}

export function printMemory(results) {
  const megabytes = ({ peakKb }) => `${Math.round(peakKb / 1024)} MB`;
  const rows = results.map(({ suite, native, gorgon }) => ({
    suite: `${suite.name} ${suite.source.version}`,
    'exit codes': `${native.exitCode}, ${gorgon.exitCode}`,
    [`native, ${WORKERS} workers`]: megabytes(native),
    [`Gorgon, ${WORKERS} workers`]: megabytes(gorgon),
    ratio: (gorgon.peakKb / native.peakKb).toFixed(2),
  }));
  console.log(
    `\n${markdownTable(rows)}\n\nThe peak of the summed PSS of all processes, read every ${SAMPLE_MS} ms.`,
  );
}

async function withPeak(run) {
  let peakKb = 0;
  const sample = () => {
    const sumKb = descendantsOf(process.pid).reduce((sum, pid) => sum + pssKb(pid), 0);
    peakKb = Math.max(peakKb, sumKb);
  };
  const timer = setInterval(sample, SAMPLE_MS);
  const { exitCode } = await run().finally(() => clearInterval(timer));
  return { exitCode, peakKb };
}

/** PSS divides each shared page among the processes that share it, so that a sum counts it once. */
const pssKb = (pid) => Number(/^Pss: +(\d+)/m.exec(procFile(pid, 'smaps_rollup'))?.[1] ?? 0);
