import { execFileSync } from 'node:child_process';
import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SUITES } from '../suites/catalog.js';
import { runLocally } from '../suites/gorgon.js';
import { openRig } from '../suites/rig.js';

/** Runs the Jest suite once. Returns its files with their times, and the same as Jest's `count` shards. */
export async function jestTimes(count) {
  const rig = openRig(
    SUITES.find(({ framework }) => framework === 'jest'),
    'replay',
  );
  await runLocally(rig, 'recorded');
  const files = rig.readJson(rig.pathOf('recorded.json')).files.map(({ path, duration_ms: ms, tests }) => {
    const testsMs = tests.map((test) => test.duration_ms ?? 0);
    return { path, ms, testsMs, loadMs: Math.max(0, ms - testsMs.reduce((sum, one) => sum + one, 0)) };
  });
  const shards = Array.from({ length: count }, (_, index) => {
    const args = ['node_modules/.bin/jest', '--listTests', '--json', `--shard=${index + 1}/${count}`];
    const paths = JSON.parse(execFileSync(process.execPath, args, { cwd: rig.cwd })).map((path) =>
      relative(rig.cwd, path),
    );
    return files.filter(({ path }) => paths.includes(path));
  });
  return { files, shards };
}

export async function playShard(shard) {
  for (const { ms } of shard) await sleep(ms);
}
