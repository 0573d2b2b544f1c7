import { fileURLToPath } from 'node:url';
import { assertExit, project } from '../../test/support/project.ts';
import { sideBySide } from '../figures.js';
import { manyFiles, oneListener, SEALED, timing } from './common.js';
import { SIMULATED, simulateWorkers } from './simulator.js';

const [FILES, SLOTS] = [20_000, 100];
const BARE_LOOP = fileURLToPath(new URL('bare-loop.js', import.meta.url));

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(
    t,
    url,
    SLOTS,
    simulateWorkers(t, () => ({ loadMs: 0, testsMs: [0] })),
  );
  const p = project(t, { ...manyFiles(FILES, (stem) => `t/${stem}.rb`, ''), 'gorgon.json': SIMULATED });
  const gorgon = timing(() => p.gorgon(['start', ...flags], SEALED));
  const first = await gorgon();
  const seconds = await sideBySide(rounds, {
    gorgon,
    async bare() {
      const result = await p.run([process.execPath, BARE_LOOP, url, String(FILES), String(SLOTS)]);
      assertExit(result, 0);
      return Number(result.stdout);
    },
  });
  const rate = (taken) => `${Math.round(FILES / taken).toLocaleString('en-US')} files/s`;
  const share = seconds.bare / seconds.gorgon;
  return [
    {
      measure: `20,000 empty files, ${SLOTS} slots (simulated)`,
      Gorgon: rate(seconds.gorgon),
      baseline: `${rate(seconds.bare)}, bare amqplib loop`,
      result: `${share.toFixed(2)} of its rate`,
      target: 'at least 0.5',
      met: share >= 0.5,
    },
    {
      measure: 'the same, on a first run, with no recorded times',
      Gorgon: rate(first),
      baseline: 'the same',
      result: `${(seconds.bare / first).toFixed(2)} of its rate`,
      target: '',
    },
  ];
}
