import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sharedBrokerUrl } from '../support/rabbitmq.ts';
import { seedsOf } from '../support/seeds.ts';
import { playPipeline } from './seeded.ts';

// `npm run bench:pipelines` plays a hundred seeds.
test('under seeded faults and re-runs, no node is green unless every file has passed', async (t) => {
  const played = await Promise.all(seedsOf(2).map((seed) => playPipeline(t, seed, sharedBrokerUrl())));
  assert.ok(played.some(({ faults }) => faults.length > 0));
  for (const { seed, wrong, output } of played)
    assert.deepEqual({ seed, wrong }, { seed, wrong: [] }, output);
});
