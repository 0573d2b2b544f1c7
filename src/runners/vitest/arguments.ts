// Sorts Vitest's arguments into those that Gorgon passes on, drops, refuses and leaves to Vitest's own command.
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { CliOptions, VitestNode } from './api.ts';

const COMMANDS_THAT_TEST = new Set(['run', 'watch', 'dev']);
const OTHER_COMMANDS = new Set(['bench', 'list', 'init', 'complete', 'doctor']);
const COMMANDS = new Set([...COMMANDS_THAT_TEST, ...OTHER_COMMANDS, 'related']);
const OTHER_MODES = ['mergeReports', 'standalone', 'clearCache', 'listTags', 'help', 'version'];
/** They read and write Vitest's record of its last run, which workers do not keep. */
const NEED_LAST_RUN = ['lastFailed', 'sinceLastRun'];

const DROPPED_WITH_VALUE = /^--bail$/;
const DROPPED_SWITCH = /^(-w|--(watch|ui|open))$/;

/** An argument with which only Vitest's own command can run. */
export class NativeArgument extends GorgonError {}

/** The arguments of a `vitest …` script, less those that Gorgon cannot honour. */
export function argsFromScript(words: string[]): { args: string[]; dropped: string[] } | undefined {
  const [program = '', ...rest] = words;
  if (!/(^|\/)vitest(\.mjs)?$/.test(program) || OTHER_COMMANDS.has(rest[0] ?? '')) return undefined;
  // In `vitest run bench` the second word is a filter, and only `run` says so.
  if (COMMANDS_THAT_TEST.has(rest[0] ?? '') && !COMMANDS.has(rest[1] ?? '')) rest.shift();
  const args: string[] = [];
  const dropped: string[] = [];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [flag = ''] = word.split('=');
    const takesValue = DROPPED_WITH_VALUE.test(flag);
    if (!takesValue && !DROPPED_SWITCH.test(flag)) {
      args.push(word);
      continue;
    }
    dropped.push(word);
    const valueFollows = (takesValue ? /^[^-]/ : /^(true|false)$/).test(rest[0] ?? '');
    if (flag === word && valueFollows) dropped.push(...rest.splice(0, 1));
  }
  return { args, dropped };
}

interface Parser {
  matchedCommand?: { name: string; checkUnknownOptions: () => void; checkOptionValue: () => void };
}

/**
 * `parseCLI` skips the checks that Vitest's command makes. To make them, this gets hold of the private parser
 * through a setter for one of its fields.
 */
function parseAndCheck(
  node: VitestNode,
  args: string[],
): ReturnType<VitestNode['parseCLI']> & { command: string } {
  const caught: Parser[] = [];
  Reflect.defineProperty(Object.prototype, 'matchedCommand', {
    configurable: true,
    set(this: Parser, value: unknown) {
      Reflect.defineProperty(this, 'matchedCommand', { value, writable: true });
      caught.push(this);
    },
  });
  try {
    const parsed = node.parseCLI(['vitest', ...args]);
    const command = caught[0]?.matchedCommand;
    // `parseCLI` turns the files into this option, which no flag sets, and only where `related` comes first.
    const filter = (parsed.options.related as string[] | undefined) ?? parsed.filter;
    if (args[0] === 'related') delete parsed.options.related;
    command?.checkUnknownOptions();
    command?.checkOptionValue();
    return { filter, options: parsed.options, command: command?.name ?? args[0] ?? '' };
  } catch (cause) {
    throw new GorgonError(`Vitest refuses its arguments: ${explain(cause)}`, {
      hint: 'See vitest --help.',
      cause,
    });
  } finally {
    Reflect.deleteProperty(Object.prototype, 'matchedCommand');
  }
}

/** Reads the arguments as Vitest's CLI does, with the steps that it takes after its parser. */
export function parseArguments(node: VitestNode, args: string[]): { filters: string[]; options: CliOptions } {
  const { filter, options: parsed, command } = parseAndCheck(node, args);
  const other = OTHER_COMMANDS.has(command) ? command : OTHER_MODES.find((mode) => parsed[mode]);
  if (other)
    throw new NativeArgument(`Vitest's "${other}" is not a test run, so there is nothing to distribute.`);
  const sinceLast = NEED_LAST_RUN.find((option) => parsed[option]);
  if (sinceLast) {
    throw new NativeArgument(
      `Vitest's --${sinceLast} needs its own record of the last run. Use gorgon start --failed in its place.`,
    );
  }
  const { exclude, ...rest } = parsed;
  const options: CliOptions = rest;
  if (exclude) options.cliExclude = [exclude].flat();
  if (filter.some((text) => text.includes(':'))) options.includeTaskLocation ??= true;
  if (typeof options.typecheck?.only === 'boolean') options.typecheck.enabled ??= true;
  if (command === 'related')
    return { filters: [], options: { passWithNoTests: true, ...options, related: filter } };
  return { filters: filter.map((text) => text.replace(/^(\.\/)+(?=.)/, '')), options };
}
