// `npm run bench:pipelines`: seeded runs of `gorgon ci`, whose nodes come late, are killed, frozen and cut off,
// and are run again. No node may be green unless every file has passed.
import { parseArgs } from 'node:util';
import { installAndBuild } from '../scripts/prepare.js';
import { installSystemPackages } from '../scripts/system-packages.js';

const number = (fallback) => ({ type: 'string', default: String(fallback) });
const { values } = parseArgs({ options: { from: number(1), count: number(100), together: number(5) } });

installSystemPackages(['rabbitmq-server']);
installAndBuild();
const { asTest } = await import('./harness.js');
const { playPipeline } = await import('../test/ci/seeded.ts');
const { startRabbit } = await import('../test/support/rabbitmq.ts');

const seeds = Array.from({ length: Number(values.count) }, (_, index) => Number(values.from) + index);
const results = [];
const rabbit = await startRabbit();
const playAll = async () => {
  for (let seed; (seed = seeds.shift());) {
    const result = await asTest((t) => playPipeline(t, seed, rabbit.url));
    results.push(result);
    console.log(`seed ${seed}  ${result.faults.join(', ')}  ${result.wrong.join('; ') || 'ok'}`);
    if (result.wrong.length > 0) console.log(result.output);
  }
};
await Promise.all(Array.from({ length: Number(values.together) }, playAll)).finally(rabbit.close);

const faults = results.flatMap((result) => result.faults).toSorted();
console.table(
  Object.fromEntries(faults.map((fault) => [fault, faults.filter((each) => each === fault).length])),
);
const wrong = results.filter((result) => result.wrong.length > 0).length;
console.log(`${results.length} pipelines: ${wrong} went wrong`);
process.exitCode = wrong > 0 ? 1 : 0;
