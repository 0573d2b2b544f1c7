// Four CI nodes that start 5 s apart, on the Jest suite's own times as waits: `gorgon ci` against the best that
// any order could do, and against Jest's fixed shards.
import { setTimeout as sleep } from 'node:timers/promises';
import { pipelineOf } from '../../test/ci/pipeline.ts';
import { assertExit, project } from '../../test/support/project.ts';
import { secondsOf, sideBySide, time } from '../figures.js';
import { jestTimes, playShard } from './jest-times.js';

const STARTS_MS = [0, 5000, 10_000, 15_000];

/** When the work would end if it could be shared out without a gap, but no sooner than its slowest file. */
function idealMs(times) {
  const total = times.reduce((sum, ms) => sum + ms, 0);
  const ends = STARTS_MS.map(
    (_, last) => STARTS_MS.slice(0, last + 1).reduce((sum, ms) => sum + ms, total) / (last + 1),
  );
  return Math.max(Math.min(...ends.filter((end, last) => end >= STARTS_MS[last])), ...times);
}

export async function measure(t, { url, rounds }) {
  const { files, shards } = await jestTimes(STARTS_MS.length);
  const source = project(t, {
    ...Object.fromEntries(files.map(({ ms }, index) => [`t/${index}.sh`, `exec sleep ${ms / 1000}`])),
    'gorgon.json': { command: ['sh', '{file}'], files: ['t/*.sh'] },
    // As the CI service's cache would restore it.
    '.gorgon/runtimes.json': Object.fromEntries(files.map(({ ms }, index) => [`t/${index}.sh`, ms / 1000])),
  });
  const staggered = (play) =>
    secondsOf(() => Promise.all(STARTS_MS.map((ms, index) => sleep(ms).then(() => play(index)))));
  const seconds = await sideBySide(rounds, {
    gorgon() {
      const run = pipelineOf(t, source, { url });
      const apps = STARTS_MS.map(run.checkout);
      return staggered(async (index) =>
        assertExit(await run.node(`node-${index}`, { app: apps[index] }).finished, 0),
      );
    },
    shards: () => staggered((index) => playShard(shards[index])),
  });
  const ideal = idealMs(files.map(({ ms }) => ms)) / 1000;
  const ratio = seconds.gorgon / ideal;
  return [
    {
      measure: "the Jest suite's times as waits, 4 CI nodes of one slot, 5 s apart",
      Gorgon: time(seconds.gorgon),
      baseline: `${time(ideal)} ideal; ${time(seconds.shards)}, 4 shards`,
      result: `${ratio.toFixed(2)} of ideal`,
      target: 'at most 1.10',
      met: ratio <= 1.1,
    },
  ];
}
