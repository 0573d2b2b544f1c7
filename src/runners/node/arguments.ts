// Parses Node's command line, and sorts out the options that Gorgon cannot honour.
/** Node's options whose value may be the next word. */
const TAKES_VALUE = new Set(
  `-r -C --require --import --loader --experimental-loader --conditions --env-file --env-file-if-exists
  --allow-fs-read --allow-fs-write --cpu-prof-dir --diagnostic-dir --disable-proto --disable-warning
  --dns-result-order --experimental-config-file --experimental-default-type --experimental-test-isolation
  --experimental-test-tag-filter --heap-prof-dir --icu-data-dir --input-type --inspect-port
  --localstorage-file --max-http-header-size --openssl-config --redirect-warnings --title --tls-cipher-list
  --unhandled-rejections --watch-path --tsconfig --test-concurrency --test-coverage-branches
  --test-coverage-exclude --test-coverage-functions --test-coverage-include --test-coverage-lines
  --test-global-setup --test-isolation --test-name-pattern --test-random-seed --test-reporter
  --test-reporter-destination --test-rerun-failures --test-shard --test-skip-pattern --test-timeout`.split(
    /\s+/,
  ),
);

/** Options that are about a whole run, and so mean nothing, or the wrong thing, for one file. */
const NOT_HONOURED =
  /^--(?:(?:experimental-)?test-(?:reporter|concurrency|shard|rerun-failures|isolation|coverage)|watch|inspect)/;

export interface Option {
  name: string;
  value: string | undefined;
  /** As it was written: one word or two. */
  words: string[];
}

export interface Arguments {
  options: Option[];
  dropped: Option[];
  /** Files, folders or globs, as the version of Node reads them. */
  paths: string[];
}

/** Splits a command line into options and paths, in their order. */
function splitWords(words: readonly string[]): (Option | string)[] {
  const items: (Option | string)[] = [];
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--') return [...items, ...rest];
    if (!word.startsWith('-')) {
      items.push(word);
      continue;
    }
    const [spelling = '', ...value] = word.split('=');
    const name = spelling.replaceAll('_', '-');
    const next = value.length === 0 && TAKES_VALUE.has(name) ? rest.splice(0, 1) : [];
    items.push({ name, value: value.length > 0 ? value.join('=') : next[0], words: [word, ...next] });
  }
  return items;
}

/** Node reads options only up to the first path. Every later word is a path, even one with dashes. */
export function splitAsNode(words: readonly string[]): Pick<Arguments, 'options' | 'paths'> {
  const options: Option[] = [];
  for (const item of splitWords(words)) {
    if (typeof item === 'string') break;
    options.push(item);
  }
  const rest = words.slice(options.flatMap((option) => option.words).length);
  return { options, paths: rest[0] === '--' ? rest.slice(1) : rest };
}

/** Unlike Node, this reads options after a path too, since the arguments of `gorgon start -- …` come last. */
export function readArguments(words: readonly string[]): Arguments {
  const items = splitWords(words);
  const options = items.filter((item) => typeof item !== 'string').filter(({ name }) => name !== '--test');
  return {
    options: options.filter(isHonoured),
    dropped: options.filter((option) => !isHonoured(option)),
    paths: items.filter((item) => typeof item === 'string'),
  };
}

export function isHonoured({ name }: Option): boolean {
  return !NOT_HONOURED.test(name);
}

export function lastOption(options: Option[], ...names: string[]): Option | undefined {
  return options.findLast(({ name }) => names.includes(name));
}

/** The option by which Node would run one file at a time. */
export function serialOption(options: Option[]): Option | undefined {
  const isolation = lastOption(options, '--test-isolation', '--experimental-test-isolation');
  if (isolation?.value === 'none') return isolation;
  const concurrency = lastOption(options, '--test-concurrency');
  return Number(concurrency?.value) === 1 ? concurrency : undefined;
}

/** The words to give Node, without the named options and without those that only the tsx command knows. */
export function wordsForNode(options: Option[], ...without: string[]): string[] {
  const left = new Set([...without, '--tsconfig', '--no-cache']);
  return options.filter(({ name }) => !left.has(name)).flatMap(({ words }) => words);
}

/** The tsx command hands its own options to its loader in these variables. */
export function tsxEnv(options: Option[]): Record<string, string> {
  const tsconfig = lastOption(options, '--tsconfig')?.value;
  return {
    ...(tsconfig && { TSX_TSCONFIG_PATH: tsconfig }),
    ...(lastOption(options, '--no-cache') && { TSX_DISABLE_CACHE: '1' }),
  };
}

/** The words of NODE_OPTIONS. Their quotes stay, so that they can be joined again. */
export function optionWords(env: NodeJS.ProcessEnv): string[] {
  return env.NODE_OPTIONS?.match(/(?:[^ "]|"(?:[^"\\]|\\.)*")+/g) ?? [];
}

export function nodeMajor(): number {
  return Number.parseInt(process.versions.node, 10);
}
