import { machine, markdownTable, median, time } from '../figures.js';

const DIFFERENCES_SHOWN = 20;

/** Prints a Markdown table, then what differed. */
export function printResults(results, { rounds }) {
  console.log(`\n${markdownTable(results.map(rowFor))}\n\n${machine()}`);
  if (results[0].gorgonSeconds.length > 0) console.log(`Rounds timed: ${rounds}. Times are medians.`);

  for (const { suite, differences, records } of results.filter((result) => result.differences.length > 0)) {
    console.log(`\nDifferences in ${suite.name}: ${differences.length}. The runs' output is in ${records}`);
    for (const difference of differences.slice(0, DIFFERENCES_SHOWN)) console.log(`  ${difference}`);
  }
}

function rowFor({ suite, native, local, listeners, nativeSeconds, gorgonSeconds, warmSeconds }) {
  const count = (status) => native.tests.filter((test) => test.status === status).length;
  const verdict = (run) => `${run.same ? 'same' : 'DIFFERENT'}, ${time(run.seconds)}`;
  const [baseline, ...others] = Object.entries(nativeSeconds).map(([label, all]) => ({
    label,
    seconds: median(all),
  }));
  return {
    suite: `${suite.name} ${suite.source.version}`,
    framework: suite.framework,
    'passed / failed / skipped': ['passed', 'failed', 'skipped'].map(count).join(' / '),
    ...(local && { 'local, first run': verdict(local) }),
    ...(listeners && { 'listeners, with install': `${verdict(listeners)} on ${listeners.listeners}` }),
    ...(baseline && {
      'native, 2 workers':
        time(baseline.seconds) +
        (baseline.label === 'serial' ? ' (serial)' : '') +
        others.map(({ label, seconds }) => ` (${label} ${time(seconds)})`).join(''),
      'Gorgon, 2 workers': time(median(gorgonSeconds)),
      ratio: (median(gorgonSeconds) / baseline.seconds).toFixed(2),
    }),
    ...(warmSeconds.length > 0 && {
      'warm listener, 2 slots': time(median(warmSeconds)),
      'its ratio': (median(warmSeconds) / baseline.seconds).toFixed(2),
    }),
  };
}
