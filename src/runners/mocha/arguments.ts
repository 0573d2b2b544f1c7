// Sorts Mocha's arguments and options into those that Gorgon passes on, drops, refuses and warns of.
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Options } from './api.ts';

const PROGRAM = /(^|\/)_?mocha(\.js)?$/;
const DROPPED_FLAGS = new Set(['--watch', '-w', '--inspect', '--inspect-brk']);
const DROPPED_WITH_VALUE = new Set(['--watch-files', '--watch-ignore']);

const RUN_NO_TESTS = ['dry-run', 'help', 'h', 'version', 'V', 'list-interfaces', 'list-reporters'];
/** `init` writes a page for the browser, and `inspect` starts a debugger. */
const OTHER_COMMANDS = new Set(['init', 'inspect']);

function runsNoTests(words: string[]): boolean {
  const names = words.map((word) => /^--?([^=]+)(?:=true)?$/.exec(word)?.[1] ?? '');
  return OTHER_COMMANDS.has(words[0] ?? '') || names.some((name) => RUN_NO_TESTS.includes(name));
}

export function argsFromScript([program = '', ...words]: string[]):
  { args: string[]; dropped: string[] } | undefined {
  if (!PROGRAM.test(program) || runsNoTests(words)) return undefined;
  const args: string[] = [];
  const dropped: string[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [name = ''] = word.split('=');
    if (DROPPED_WITH_VALUE.has(word)) dropped.push(word, ...words.splice(0, 1));
    else if (DROPPED_WITH_VALUE.has(name) || DROPPED_FLAGS.has(name)) dropped.push(word);
    else args.push(word);
  }
  return { args, dropped };
}

/** Refuses what Mocha's CLI would refuse, and what would pass tests without running them. */
export function refuseOptions(options: Options): void {
  const hint = "Change it in Mocha's arguments or config.";
  const idle = RUN_NO_TESTS.find((name) => options[name]);
  if (idle) throw new GorgonError(`With --${idle}, Mocha runs no tests.`, { hint });
  if (options.grep && options.fgrep)
    throw new GorgonError('Mocha takes --grep or --fgrep, not both.', { hint });
  if (options.invert && !('grep' in options || 'fgrep' in options)) {
    throw new GorgonError("Mocha's --invert needs --grep or --fgrep.", { hint });
  }
}

export function warnOfOptions(options: Options): string[] {
  const ignored = {
    watch: 'Gorgon runs the files once.',
    'pass-on-failing-test-suite': 'a failed test fails the run.',
  };
  const warnings = Object.entries(ignored)
    .filter(([name]) => options[name])
    .map(([name, reason]) => `Mocha's --${name} is ignored: ${reason}`);
  if (options.bail)
    warnings.push("Mocha's --bail stops only the file that failed. --fail-fast stops the run.");
  return warnings;
}
