import { project } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { manyFiles, memoryRow, oneListener, peakMeter, SEALED, timing } from './common.js';
import { SIMULATED, simulateWorkers } from './simulator.js';

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(
    t,
    url,
    100,
    simulateWorkers(t, () => ({ loadMs: 0, testsMs: [0] })),
  );
  const meter = peakMeter();
  const sideOf = (count) => {
    const p = project(t, { ...manyFiles(count, (stem) => `t/${stem}.rb`, ''), 'gorgon.json': SIMULATED });
    return timing(() => meter.watch(p.spawnGorgon(['start', ...flags], SEALED)));
  };
  const { few, many } = await sideBySide(rounds, { few: sideOf(10_000), many: sideOf(100_000) });
  return [
    ratioRow('100,000 empty files (simulated)', many, ['10,000 files', few], 12),
    memoryRow("their originator's peak memory", meter.peakMb, 500),
  ];
}
