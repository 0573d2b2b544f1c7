// `npm run bench`: each of Gorgon's speed targets, beside its baseline from the same run.
import { parseArgs } from 'node:util';
import { installFrameworks } from '../scripts/npm-packages.js';
import { insideOwnNetwork, moveToOwnNetwork } from '../scripts/own-network.js';
import { installAndBuild } from '../scripts/prepare.js';
import { giveUp } from '../scripts/run.js';
import { FOR_PYTEST, FOR_RUBY, installSystemPackages } from '../scripts/system-packages.js';
import { machine, markdownTable } from './figures.js';
import { SUITES } from './suites/catalog.js';

/** Each is a file in speed/. */
const GROUPS = [
  'suites',
  'cache',
  'cache-check',
  'trivial',
  'script',
  'watch',
  'round-trips',
  'sleep',
  'repeat',
  'replay',
  'ci',
  'sync',
  'rate',
  'slots',
  'files',
  'idle',
];

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: GROUPS.join(',') },
    rounds: { type: 'string', default: '3' },
    suites: { type: 'string' },
  },
});
const [groups, rounds] = [values.rows.split(','), Number(values.rounds)];
const suites = SUITES.filter(({ name }) => values.suites?.split(',').includes(name) ?? true);
if (
  suites.length === 0 ||
  groups.some((group) => !GROUPS.includes(group)) ||
  !Number.isInteger(rounds) ||
  rounds < 1
)
  giveUp(`Usage: npm run bench -- [--rows ${GROUPS.join(',')}] [--rounds N] [--suites A,B]`);

if (!insideOwnNetwork()) {
  installSystemPackages(['rabbitmq-server', 'rsync', ...FOR_RUBY, ...FOR_PYTEST]);
  installAndBuild();
  installFrameworks();
  const { layOut } = await import('./suites/lay-out.js');
  for (const suite of SUITES)
    if (
      (groups.includes('suites') && suites.includes(suite)) ||
      (groups.includes('cache') && suites.includes(suite) && suite.isLong) ||
      (groups.some((group) => group === 'replay' || group === 'ci') && suite.framework === 'jest')
    )
      layOut(suite);
}
if (!moveToOwnNetwork())
  console.error('No network namespace can be made here, so the runs keep the network.');
// It makes every start of Node read a file of certificates, which would flatter figures counted in starts.
delete process.env.NODE_EXTRA_CA_CERTS;

const { asTest } = await import('./harness.js');
const { startRabbit } = await import('../test/support/rabbitmq.ts');
const rabbit = await startRabbit();
const rows = [];
try {
  for (const group of groups) {
    console.error(`Measuring ${group}`);
    const { measure } = await import(`./speed/${group}.js`);
    const measured = await asTest((t) => measure(t, { url: rabbit.url, rounds, suites }));
    for (const row of measured)
      console.error(`  ${row.measure}: ${[row.Gorgon, row.baseline, row.result].filter(Boolean).join('; ')}`);
    rows.push(...measured);
  }
} finally {
  await rabbit.close();
}
const shown = rows.map((row) => ({ ...row, met: { true: 'yes', false: 'NO' }[row.met] ?? '' }));
console.log(
  `\n${markdownTable(shown)}\n\n${machine()} Medians of ${rounds} rounds; more for the shortest runs.`,
);
process.exitCode = rows.some(({ met }) => met === false) ? 1 : 0;
