import { relative } from 'node:path';
import { runOnListeners } from './gorgon.js';
import { openRig } from './rig.js';

const KINDS = ['lines', 'branches', 'functions'];
const DIFFERENCES_SHOWN = 20;

/** Each framework's own command, and the arguments that make it write a summary into `folder`. */
const FRAMEWORKS = {
  jest: {
    native: ['--maxWorkers=2'],
    args: (folder) => ['--coverage', '--coverageReporters=json-summary', `--coverageDirectory=${folder}`],
  },
  vitest: {
    native: ['run', '--maxWorkers=2', '--minWorkers=2'],
    args: (folder) => [
      '--coverage.enabled',
      '--coverage.include=src/**',
      '--coverage.reportOnFailure',
      '--coverage.reporter=json-summary',
      `--coverage.reportsDirectory=${folder}`,
    ],
  },
};

export const hasCoverage = ({ framework }) => framework in FRAMEWORKS;

/** Compares the coverage of two listeners with the framework's own, file by file. */
export async function measureCoverage(suite, { paths }) {
  const rig = openRig(suite, 'coverage');
  const { native, args } = FRAMEWORKS[suite.framework];
  const summaryOf = (side) => rig.readJson(`${rig.pathOf(side)}/coverage-summary.json`) ?? {};
  console.error(`${suite.name}: coverage, native`);
  const program = [process.execPath, `node_modules/.bin/${suite.framework}`];
  await rig.run('native', [...program, ...native, ...paths, ...args(rig.pathOf('native'))]);
  console.error(`${suite.name}: coverage, listeners`);
  const run = await runOnListeners(rig, 'listeners', [...paths, '--', ...args(rig.pathOf('gorgon'))]);

  const [theirs, ours] = ['native', 'gorgon'].map(summaryOf);
  const differences = [
    ...(theirs.total?.lines.covered > 0 ? [] : ['the native CLI covered nothing']),
    ...(run.listeners === 2 ? [] : [`${run.listeners} listeners ran files, not 2`]),
    ...Object.keys({ ...theirs, ...ours }).flatMap((file) =>
      KINDS.flatMap((kind) => {
        const [expected, actual] = [theirs, ours].map((summary) => share(summary[file]?.[kind]));
        const name = file === 'total' ? file : relative(rig.cwd, file);
        return expected === actual ? [] : [`${name}: ${kind} ${actual}, native ${expected}`];
      }),
    ),
  ];
  return { suite, theirs, ours, differences, records: rig.records };
}

export function printCoverage(results) {
  const rows = results.flatMap(({ suite, theirs, ours }) =>
    Object.entries({ native: theirs, 'two listeners': ours }).map(([run, { total, ...files }]) => ({
      suite: suite.name,
      run,
      files: Object.keys(files).length,
      ...Object.fromEntries(KINDS.map((kind) => [kind, share(total?.[kind])])),
    })),
  );
  console.table(rows);
  for (const { suite, differences, records } of results.filter((result) => result.differences.length > 0)) {
    console.log(`\nDifferences in ${suite.name}: ${differences.length}. The runs' output is in ${records}`);
    for (const difference of differences.slice(0, DIFFERENCES_SHOWN)) console.log(`  ${difference}`);
  }
}

const share = (counts) => (counts ? `${counts.covered} / ${counts.total}` : 'none');
