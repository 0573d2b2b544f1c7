import { availableParallelism, cpus } from 'node:os';

const DIFFERENCES_SHOWN = 20;

/** Prints a Markdown table, then what differed. */
export function printResults(results, { rounds }) {
  const rows = results.map(rowFor);
  const headings = Object.keys(rows[0]);
  const widths = headings.map((heading) =>
    Math.max(heading.length, ...rows.map((row) => row[heading].length)),
  );
  const line = (cells) => `| ${cells.map((cell, index) => cell.padEnd(widths[index])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(`\n${[headings, rule, ...rows.map(Object.values)].map(line).join('\n')}\n`);
  console.log(`Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}.`);
  if (results[0].gorgonSeconds.length > 0) console.log(`Rounds timed: ${rounds}. Times are medians.`);

  for (const { suite, differences, records } of results.filter((result) => result.differences.length > 0)) {
    console.log(`\nDifferences in ${suite.name}: ${differences.length}. The runs' output is in ${records}`);
    for (const difference of differences.slice(0, DIFFERENCES_SHOWN)) console.log(`  ${difference}`);
  }
}

function rowFor({ suite, native, local, listeners, nativeSeconds, gorgonSeconds }) {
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
  };
}

const time = (seconds) => `${seconds.toFixed(1)} s`;

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}
