// The Jest suite's own times, replayed as waits: Gorgon with `split` against Jest's fixed shards.
import { project } from '../../test/support/project.ts';
import { secondsOf, sideBySide, time } from '../figures.js';
import { oneListener, SEALED, timing } from './common.js';
import { jestTimes, playShard } from './jest-times.js';
import { SIMULATED, simulateWorkers } from './simulator.js';

const SLOTS = 16;

export async function measure(t, { url, rounds }) {
  const { files, shards } = await jestTimes(SLOTS);
  const env = simulateWorkers(t, (path) => files[/(\d+)\.rb$/.exec(path)[1]]);
  const { flags } = await oneListener(t, url, SLOTS, env);
  const stand = Object.fromEntries(files.map((_, index) => [`t/${index}.rb`, '']));
  const p = project(t, { ...stand, 'gorgon.json': { ...SIMULATED, split: true } });
  const gorgon = timing(() => p.gorgon(['start', ...flags], SEALED));
  await gorgon();
  const seconds = await sideBySide(rounds, {
    gorgon,
    shards: () => secondsOf(() => Promise.all(shards.map(playShard))),
  });
  const gain = seconds.shards / seconds.gorgon;
  return [
    {
      measure: `the Jest suite's times as waits, ${SLOTS} slots, \`split\` (simulated)`,
      Gorgon: time(seconds.gorgon),
      baseline: `${time(seconds.shards)}, ${SLOTS} shards`,
      result: `${gain.toFixed(2)} times as fast`,
      target: 'at least 2',
      met: gain >= 2,
    },
  ];
}
