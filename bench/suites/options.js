import { parseArgs } from 'node:util';
import { giveUp } from '../../scripts/run.js';
import { SUITES } from './catalog.js';

export const USUAL_MODES = ['local', 'listeners', 'speed'];
const MODES = [...USUAL_MODES, 'coverage', 'memory'];
const NAMES = SUITES.map((suite) => suite.name);

const HELP = `Usage: npm run bench:suites -- [--suites A,B] [--modes A,B] [--rounds N] [--paths A,B]

Runs each suite with its framework's own CLI, then with Gorgon, and compares them test by test.
Exits 1 on any difference. The output of every run is kept in .cache/suites/<name>.runs.

  --suites  ${NAMES.join(', ')} (default: all)
  --modes   local      gorgon start --local, on 2 workers
            listeners  two listeners of one slot each, through a private RabbitMQ
            speed      after the local run, time both in turn on 2 workers; with listeners, a warm one too
            coverage   Jest and Vitest: lines, branches and functions from two listeners
            memory     pytest: the peak of all processes' summed PSS, on 4 workers
            (default: local, listeners and speed)
  --paths   for coverage: only these files or folders of the suite
  --rounds  how often speed times each side; the table shows medians (default: 1)`;

export function readOptions(args) {
  const values = parse(args);
  if (values.help) {
    console.log(HELP);
    process.exit(0);
  }
  const rounds = Number(values.rounds ?? 1);
  if (!Number.isInteger(rounds) || rounds < 1) giveUp('--rounds must be a whole number above 0.');
  return {
    suites: choose(values.suites, NAMES, 'suite').map((name) => SUITES[NAMES.indexOf(name)]),
    modes: values.modes === undefined ? USUAL_MODES : choose(values.modes, MODES, 'mode'),
    paths: values.paths?.split(',') ?? [],
    rounds,
  };
}

function parse(args) {
  const text = { type: 'string' };
  try {
    return parseArgs({
      args,
      options: { suites: text, modes: text, rounds: text, paths: text, help: { type: 'boolean' } },
    }).values;
  } catch (error) {
    return giveUp(`${error.message}\n\n${HELP}`);
  }
}

function choose(list, known, what) {
  const chosen = list?.split(',') ?? known;
  const unknown = chosen.find((name) => !known.includes(name));
  if (unknown !== undefined) giveUp(`There is no ${what} "${unknown}". Choose from ${known.join(', ')}.`);
  return chosen;
}
