// Sorts Vitest's arguments into those that Gorgon passes on, drops and refuses.
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { CliOptions, VitestNode } from './api.ts';

const COMMANDS_THAT_TEST = new Set(['run', 'watch', 'dev']);
const OTHER_COMMANDS = new Set(['bench', 'list', 'init', 'complete']);
const OTHER_MODES = ['mergeReports', 'standalone', 'clearCache', 'listTags', 'help', 'version'];

const DROPPED_WITH_VALUE = /^--(reporter|outputFile(\..+)?|output-file|(max|min)(Workers|-workers)|bail)$/;
const DROPPED_SWITCH = /^(-w|--(watch|ui|open))$/;

/** The arguments of a `vitest …` script, less those that Gorgon cannot honour. */
export function argsFromScript(words: string[]): { args: string[]; dropped: string[] } | undefined {
  const [program = '', ...rest] = words;
  if (!/(^|\/)vitest(\.mjs)?$/.test(program) || OTHER_COMMANDS.has(rest[0] ?? '')) return undefined;
  if (COMMANDS_THAT_TEST.has(rest[0] ?? '')) rest.shift();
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
  matchedCommand?: { checkUnknownOptions: () => void; checkOptionValue: () => void };
}

/**
 * `parseCLI` skips the checks that Vitest's command makes. To make them, this gets hold of the private parser
 * through a setter for one of its fields.
 */
function parseAndCheck(node: VitestNode, args: string[]): ReturnType<VitestNode['parseCLI']> {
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
    caught[0]?.matchedCommand?.checkUnknownOptions();
    caught[0]?.matchedCommand?.checkOptionValue();
    return parsed;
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
  const { filter, options: parsed } = parseAndCheck(node, args);
  const refused = OTHER_COMMANDS.has(args[0] ?? '') ? args[0] : OTHER_MODES.find((mode) => parsed[mode]);
  if (refused) {
    throw new GorgonError(`Vitest's "${refused}" is not a test run, so Gorgon cannot do it.`, {
      hint: 'Take it out of the arguments, or call vitest itself.',
    });
  }
  const { exclude, reporter: _reporter, ...rest } = parsed;
  const options: CliOptions = rest;
  if (exclude) options.cliExclude = [exclude].flat();
  if (filter.some((text) => text.includes(':'))) options.includeTaskLocation ??= true;
  if (typeof options.typecheck?.only === 'boolean') options.typecheck.enabled ??= true;
  return { filters: filter.map((text) => text.replace(/^(\.\/)+(?=.)/, '')), options };
}
