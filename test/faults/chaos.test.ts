import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openArena } from './chaos/arena.ts';

// `npm run bench:chaos` plays a hundred seeds.
const SEEDS = [1, 2, 3];

test('jobs get their true verdicts under seeded faults, and leave no process or queue', async (t) => {
  const arena = await openArena(t);
  for (const seed of SEEDS) {
    const { faults, hung, wrong, processes, output } = await arena.play(seed);
    assert.ok(faults.length > 0, `no fault of seed ${seed} found its target`);
    assert.deepEqual(
      { seed, hung, wrong, processes },
      { seed, hung: false, wrong: [], processes: [] },
      output,
    );
  }
  assert.deepEqual(await arena.close(), []);
});
