import { median, ratioRow } from '../figures.js';
import { measure as measureSuite } from '../suites/measure.js';
import { printResults } from '../suites/table.js';

const LEAST_SECONDS = 5;

export async function measure(_t, { rounds, suites }) {
  const results = [];
  for (const suite of suites)
    results.push(await measureSuite(suite, { modes: ['listeners', 'speed'], rounds }));
  printResults(results, { rounds });
  const timed = results
    .map((result) => ({ ...result, baseline: Object.entries(result.nativeSeconds)[0] }))
    .map((result) => ({ ...result, baseline: [`native, ${result.baseline[0]}`, median(result.baseline[1])] }))
    .filter(({ baseline }) => baseline[1] >= LEAST_SECONDS);
  const logs = timed.map(({ gorgonSeconds, baseline }) => Math.log(median(gorgonSeconds) / baseline[1]));
  const mean = Math.exp(logs.reduce((sum, log) => sum + log, 0) / logs.length);
  const differing = results
    .filter(({ differences }) => differences.length > 0)
    .map(({ suite }) => suite.name);
  const summary = (what, result, target, met) => ({
    measure: what,
    Gorgon: '',
    baseline: '',
    result,
    target,
    met,
  });
  return [
    ...timed.map(({ suite, gorgonSeconds, baseline }) =>
      ratioRow(`${suite.name}, local`, median(gorgonSeconds), baseline, 1.05),
    ),
    summary('their geometric mean', `${mean.toFixed(2)} times`, 'at most 1', mean <= 1),
    ...timed.map(({ suite, warmSeconds, baseline }) =>
      ratioRow(`${suite.name}, warm listener`, median(warmSeconds), baseline, 1.1),
    ),
    summary('suites that differ from native', differing.join(', ') || 'none', 'none', differing.length === 0),
  ];
}
