import { project } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { kilobytesOf, manyFiles, oneListener, SEALED, timing } from './common.js';
import { SIMULATED, simulateWorkers } from './simulator.js';

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(
    t,
    url,
    100,
    simulateWorkers(t, () => ({ loadMs: 0, testsMs: [0] })),
  );
  let peakMb = 0;
  const sideOf = (count) => {
    const p = project(t, { ...manyFiles(count, (stem) => `t/${stem}.rb`, ''), 'gorgon.json': SIMULATED });
    return timing(() => {
      const { pid, exited } = p.spawnGorgon(['start', ...flags], SEALED);
      const watch = setInterval(() => (peakMb = Math.max(peakMb, kilobytesOf(pid, 'VmHWM') / 1024)), 20);
      return exited.finally(() => clearInterval(watch));
    });
  };
  const { few, many } = await sideBySide(rounds, { few: sideOf(10_000), many: sideOf(100_000) });
  return [
    ratioRow('100,000 empty files (simulated)', many, ['10,000 files', few], 12),
    {
      measure: "their originator's peak memory",
      Gorgon: `${Math.round(peakMb)} MB`,
      baseline: '',
      result: '',
      target: 'under 500 MB',
      met: peakMb > 0 && peakMb < 500,
    },
  ];
}
