// Reads Mocha's options from its arguments and config, as its CLI does.
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { sortReporters } from '../reporters/sort.ts';
import { findMocha, mochaBinary, type Options } from './api.ts';
import { findInternals, type Internals } from './internals.ts';

export interface Configured {
  internals: Internals;
  /** The options in the form that the `Mocha` constructor takes. */
  options: Options;
}

/**
 * Does what Mocha's CLI does before it loads `--require` modules. Returns undefined if its internals are
 * unknown.
 */
export function configure(args: string[]): Configured | undefined {
  const framework = findMocha(process.cwd());
  process.argv.splice(1, Infinity, mochaBinary(framework), ...args);
  Error.stackTraceLimit = Infinity;
  const internals = findInternals(framework);
  if (!internals) return undefined;

  const options = internals.loadOptions(args);
  for (const [name, value] of Object.entries(options)) {
    options[name.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase())] ??= value;
  }
  if (isParallel(options)) options.forbidOnly = true;
  return { internals, options };
}

export function isParallel({ parallel, jobs }: Options): boolean {
  return Boolean(parallel) && (jobs === undefined || Number(jobs) > 1);
}

/**
 * How the suite asks for one file at a time. Mocha's sample configs spell out `parallel: false` and `jobs: 1`,
 * so without `parallel` only the arguments count.
 */
export function serialOption(options: Options, args: string[]): string | undefined {
  if (isParallel(options)) return undefined;
  if (options.parallel) return '--parallel --jobs 1';
  return /(?<=^| )(--no-parallel|--parallel[= ]false|(--jobs|-j)[= ]?[01])(?= |$)/.exec(args.join(' '))?.[0];
}

/** `name=value` pairs, as arguments give them, become an object. */
export function reporterOptionsOf(options: Options): Record<string, unknown> {
  const { reporterOption = [] } = options;
  // Mocha 12 gives an object of the config as one option for each key.
  const dotted = Object.entries(options).flatMap(([name, value]) => {
    const key = /^reporter-options?\.(.+)/.exec(name)?.[1];
    return key ? [[key, value] as const] : [];
  });
  const entries = [reporterOption].flat().flatMap((given: unknown): [string, unknown][] => {
    if (typeof given !== 'string') return Object.entries(given as object);
    return given.split(',').map((pair) => [pair.split('=', 1).join(''), /=(.*)/.exec(pair)?.[1] ?? true]);
  });
  return Object.fromEntries([...dotted, ...entries]);
}

export function reportersOf(options: Options): ReturnType<typeof sortReporters> {
  const { reporter = 'spec' } = options;
  const name = typeof reporter === 'function' ? reporter.name || 'in the config' : String(reporter);
  const prints =
    /^(?:tap|json-stream|markdown|doc)$/.test(name) ||
    (/^(?:json|xunit)$/.test(name) && !reporterOptionsOf(options).output);
  const draws = /^(?:spec|dot|list|min|progress|nyan|landing|github-actions)$/i.test(name);
  return sortReporters([name], String, () => (draws ? 'draws' : prints ? 'prints' : 'runs'));
}

/** Where Mocha looks for test files. */
export function specsOf(options: Options): string[] {
  return options._?.length ? options._.map(String) : ['test'];
}

/**
 * The options for a host or worker: with their plugins loaded, and without those that apply to a whole run.
 */
export async function configureWithPlugins(args: string[]): Promise<Configured> {
  const configured = configure(args);
  if (!configured) {
    throw new GorgonError('The Mocha installed here is not the one that listed the files.', {
      hint: 'Pin its version with a lockfile.',
    });
  }
  const { internals, options } = configured;
  const plugins = await internals.loadPlugins(options);
  const { maxDiffSize } = reporterOptionsOf(options);
  if (maxDiffSize) internals.Mocha.reporters.Base.maxDiffSize = Number(maxDiffSize);
  const grep = options.grep || undefined;
  return {
    internals,
    options: { ...options, ...plugins, grep, reporter: 'base', parallel: false, failZero: false },
  };
}

/** Mocha's CLI overrules `process.exitCode`: at once with --exit, and otherwise after earlier exit handlers. */
export function exitAsMocha(options: Options): void {
  const overrule = (): void => void (process.exitCode = 0);
  if (options.exit) overrule();
  else process.on('exit', overrule);
}
