// The Jest suite's own times, replayed as waits: Gorgon with `split` against Jest's fixed shards.
import { execFileSync } from 'node:child_process';
import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { project } from '../../test/support/project.ts';
import { secondsOf, sideBySide, time } from '../figures.js';
import { SUITES } from '../suites/catalog.js';
import { runLocally } from '../suites/gorgon.js';
import { openRig } from '../suites/rig.js';
import { oneListener, SEALED, timing } from './common.js';
import { SIMULATED, simulateWorkers } from './simulator.js';

const SLOTS = 16;

export async function measure(t, { url, rounds }) {
  const rig = openRig(
    SUITES.find(({ framework }) => framework === 'jest'),
    'replay',
  );
  await runLocally(rig, 'recorded');
  const files = rig.readJson(rig.pathOf('recorded.json')).files.map(({ path, duration_ms: ms, tests }) => {
    const testsMs = tests.map((test) => test.duration_ms ?? 0);
    return { path, ms, testsMs, loadMs: Math.max(0, ms - testsMs.reduce((sum, one) => sum + one, 0)) };
  });
  const shards = Array.from({ length: SLOTS }, (_, index) => {
    const args = ['node_modules/.bin/jest', '--listTests', '--json', `--shard=${index + 1}/${SLOTS}`];
    const paths = JSON.parse(execFileSync(process.execPath, args, { cwd: rig.cwd })).map((path) =>
      relative(rig.cwd, path),
    );
    return files.filter(({ path }) => paths.includes(path));
  });
  const playShard = async (shard) => {
    for (const { ms } of shard) await sleep(ms);
  };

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
