// `npm run bench:soak`: one listener's memory, open files and disk use over many jobs.
import { parseArgs } from 'node:util';
import { installAndBuild } from '../scripts/prepare.js';
import { installSystemPackages } from '../scripts/system-packages.js';

const { values } = parseArgs({ options: { jobs: { type: 'string', default: '500' } } });
/** The first sample comes after the heap and the kept logs have reached their working size. */
const MOST_GROWTH = 1.15;
/** V8's heap swings by 35 MB with the pace of jobs. A listener gives that back within 10 s of rest. */
const REST_MS = 15_000;

installSystemPackages(['rabbitmq-server', 'rsync']);
installAndBuild();
const { asTest } = await import('./harness.js');
const { soak } = await import('../test/faults/soak.ts');

const samples = await asTest((t) =>
  soak(t, Number(values.jobs), (sample) => console.log(JSON.stringify(sample)), REST_MS),
);
console.table(samples);
const grown = ['memoryMb', 'openFiles', 'diskKb'].filter(
  (key) => samples.at(-1)[key] > samples[0][key] * MOST_GROWTH,
);
console.log(
  grown.length > 0 ? `Grew by more than 15%: ${grown.join(', ')}` : 'Flat: nothing grew by more than 15%.',
);
process.exitCode = grown.length > 0 ? 1 : 0;
