// `npm run bench:chaos`: seeded jobs of known outcome, while workers, managers, listeners, links and the
// broker are killed, frozen and cut. `--rabbitmq 4` takes conda-forge's broker, and `--nodes 3` a cluster.
// With `--cache`, each job records its passes, and what the cache then skips must have passed.
import { parseArgs } from 'node:util';
import { installCurrentVersion } from '../scripts/conda.js';
import { installAndBuild } from '../scripts/prepare.js';
import { installSystemPackages } from '../scripts/system-packages.js';

const number = (fallback) => ({ type: 'string', default: String(fallback) });
const { values } = parseArgs({
  options: {
    from: number(1),
    jobs: number(100),
    arenas: number(4),
    nodes: number(1),
    cache: { type: 'boolean', default: false },
    rabbitmq: { type: 'string', default: 'system' },
  },
});

installSystemPackages(['rabbitmq-server', 'rsync']);
if (values.rabbitmq === '4') installCurrentVersion('rabbitmq-4');
installAndBuild();
const { asTest } = await import('./harness.js');
const { openArena } = await import('../test/faults/chaos/arena.ts');

const seeds = Array.from({ length: Number(values.jobs) }, (_, index) => Number(values.from) + index);
const results = [];
const queues = [];

// A job mostly waits, so several arenas run side by side, each with its own broker and listeners.
const playAll = async (t) => {
  const arena = await openArena(t, {
    nodes: Number(values.nodes),
    version: values.rabbitmq,
    cache: values.cache,
  });
  while (seeds.length > 0) {
    const began = performance.now();
    const result = await arena.play(seeds.shift());
    results.push(result);
    const troubles = [
      ...result.wrong,
      ...(result.hung ? ['hung'] : []),
      ...result.processes.map(({ command }) => `left: ${command}`),
    ];
    const seconds = ((performance.now() - began) / 1000).toFixed(0);
    console.log(
      `seed ${result.seed}  ${seconds}s  ${result.faults.join(', ')}  ${troubles.join('; ') || 'ok'}`,
    );
    if (troubles.length > 0) console.log(result.output);
  }
  queues.push(...(await arena.close()));
};
await Promise.all(
  Array.from({ length: Math.min(Number(values.arenas), seeds.length) }, () => asTest(playAll)),
);

const struck = {};
for (const fault of results.flatMap(({ faults }) => faults).toSorted())
  struck[fault] = (struck[fault] ?? 0) + 1;
console.table(struck);
const totals = {
  'wrong verdicts': results.filter(({ wrong }) => wrong.length > 0).length,
  hangs: results.filter(({ hung }) => hung).length,
  'processes left': results.flatMap(({ processes }) => processes).length,
  'queues left': queues.length,
};
console.log(
  `${results.length} jobs: ${Object.entries(totals)
    .map(([what, count]) => `${count} ${what}`)
    .join(', ')}`,
);
process.exitCode = Object.values(totals).some((count) => count > 0) ? 1 : 0;
