import { availableParallelism, cpus } from 'node:os';

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

export const time = (seconds) => `${seconds.toFixed(seconds < 5 ? 2 : 1)} s`;

export const machine = () =>
  `Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}.`;

/** The keys of the first row are the headings. */
export function markdownTable(rows) {
  const headings = Object.keys(rows[0]);
  const widths = headings.map((heading) =>
    Math.max(heading.length, ...rows.map((row) => row[heading].length)),
  );
  const line = (cells) => `| ${cells.map((cell, index) => cell.padEnd(widths[index])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  return [headings, rule, ...rows.map(Object.values)].map(line).join('\n');
}

export async function secondsOf(work) {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

/** Runs the sides in turn, so that a machine's slow minute hits them alike. Each gives seconds; so does this. */
export async function sideBySide(rounds, sides) {
  const times = Object.entries(sides).map(([name]) => [name, []]);
  for (let round = 0; round < rounds; round++) for (const [name, all] of times) all.push(await sides[name]());
  return Object.fromEntries(times.map(([name, all]) => [name, median(all)]));
}

/** A row whose target is a ratio of times. */
export function ratioRow(measure, gorgon, [baselineName, baseline], most) {
  const ratio = gorgon / baseline;
  return {
    measure,
    Gorgon: time(gorgon),
    baseline: `${time(baseline)}, ${baselineName}`,
    result: `${ratio.toFixed(2)} times`,
    target: most === undefined ? '' : `at most ${most}`,
    met: most === undefined ? undefined : ratio <= most,
  };
}
