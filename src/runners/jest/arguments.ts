// Sorts Jest's command-line arguments into those that Gorgon passes on, drops and refuses.
/** How many of the following words an option takes. */
type Values = 'none' | 'number' | 'one' | 'many';

/** Options about watching and workers. Gorgon decides those itself. */
const NOT_HONOURED = new Map<string, Values>([
  ['watch', 'none'],
  ['watchAll', 'none'],
  ['runInBand', 'none'],
  ['i', 'none'],
  ['maxWorkers', 'one'],
  ['w', 'one'],
  ['bail', 'number'],
  ['b', 'number'],
  ['notify', 'none'],
]);

/** Options that a run of one file must also do without. */
const WHOLE_RUN = new Map<string, Values>([
  ...NOT_HONOURED,
  ['json', 'none'],
  ['outputFile', 'one'],
  ['reporters', 'many'],
  ['testResultsProcessor', 'one'],
  ['shard', 'one'],
  ['coverage', 'none'],
  ['collectCoverage', 'none'],
]);

const RUNS_NO_TESTS = [
  'listTests',
  'collectTests',
  'showConfig',
  'clearCache',
  'init',
  'help',
  'h',
  'version',
  'v',
];

/** `--max-workers=2` gives `maxWorkers`. */
function optionName(word: string): string {
  const name = /^--?([^=]+)/.exec(word)?.[1] ?? '';
  return name.replace(/^w\d.*/, 'w').replaceAll(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}

function takes(values: Values, word: string, taken: number): boolean {
  if (word.startsWith('-') || (taken > 0 && values !== 'many')) return false;
  if (values === 'none') return word === 'true' || word === 'false';
  return values !== 'number' || /^\d+$/.test(word);
}

function without(options: Map<string, Values>, words: string[]): { args: string[]; dropped: string[] } {
  const [front, args, dropped]: [string[], string[], string[]] = [[], [], []];
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const values = options.get(optionName(word));
    if (!values) {
      args.push(word);
      continue;
    }
    const taken: string[] = [];
    while (!word.includes('=') && rest[0] !== undefined && takes(values, rest[0], taken.length))
      taken.push(...rest.splice(0, 1));
    dropped.push([word, ...taken].join(' '));
    // Left in place, a pattern here would become a value of the option before the dropped one.
    const afterOption = args.some((arg) => arg.startsWith('-'));
    while (afterOption && rest[0]?.startsWith('-') === false) front.push(...rest.splice(0, 1));
  }
  return { args: [...front, ...args], dropped };
}

export function honouredArguments(words: string[]): { args: string[]; dropped: string[] } {
  return without(NOT_HONOURED, words);
}

/** The dropped option that sets the number of workers, and that number as typed: `1`, `50%`. */
export function askedWorkers(dropped: string[]): { option: string; count: string } | undefined {
  const inBand = dropped.findLast((text) => /^(-i|--runInBand|--run-in-band)\b/.test(text));
  if (inBand && !inBand.endsWith('false')) return { option: inBand, count: '1' };
  const counts = dropped.map((text) => /^(?:-w|--maxWorkers|--max-workers)[= ]?(\d+%?)/.exec(text));
  const [option, count] = counts.findLast(Boolean) ?? [];
  return option && count ? { option, count } : undefined;
}

export function argumentsForOneFile(words: string[]): string[] {
  return without(WHOLE_RUN, words).args;
}

export function runsNoTests(word: string): boolean {
  return !word.endsWith('=false') && RUNS_NO_TESTS.includes(optionName(word));
}

/** The first argument that makes no sense under Gorgon, and what to do about it. */
export function refusedArgument(words: string[]): { word: string; hint: string } | undefined {
  for (const word of words.filter((candidate) => !candidate.endsWith('=false'))) {
    const name = optionName(word);
    if (name === 'onlyFailures' || name === 'f') return { word, hint: 'Use gorgon start --failed.' };
    if (runsNoTests(word)) return { word, hint: 'It runs no tests: give it to Jest itself.' };
  }
  return undefined;
}
