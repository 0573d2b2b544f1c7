// Sorts Playwright's arguments into those that Gorgon passes on, drops and refuses.
import { GorgonError } from '../../base/errors/gorgon-error.ts';

const INTERACTIVE = /^--(?:ui|ui-host|ui-port|debug)(?:=|$)/;
/** `--last-failed` reads a record that only Playwright's own runs keep. */
const REFUSED = /^(?:-h|--help|--list|--last-failed)$/;
const RUNS_NO_TESTS = /^(?:-h|--help|--list)$/;
const PROGRAM = /(?:^|\/)(?:playwright|(?:playwright|@playwright\/test)\/cli\.js)$/;
const WORKERS = /^(?:--workers|-j)(=|\d|$)/;
export const REPORTER_OPTION = /^--(?:add-)?reporter$/;

export function argsFromScript([program = '', command, ...words]: string[]):
  { args: string[]; dropped: string[] } | undefined {
  if (!PROGRAM.test(program) || command !== 'test') return undefined;
  if (ownWords(words).some((word) => RUNS_NO_TESTS.test(word))) return undefined;
  const args: string[] = [];
  const dropped: string[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const overridden = WORKERS.exec(word);
    if (word === '--') args.push(word, ...words.splice(0));
    else if (overridden) dropped.push(word, ...words.splice(0, overridden[1] ? 0 : 1));
    else (word === '--ui' ? dropped : args).push(word);
  }
  return { args, dropped };
}

/** The words that Playwright reads itself. */
function ownWords(args: string[]): string[] {
  return args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
}

/** Each `--workers` or `-j`, with its value. */
export function workerArguments(args: string[]): string[] {
  return ownWords(args).flatMap((word, at) => {
    const match = WORKERS.exec(word);
    return match ? args.slice(at, at + (match[1] ? 1 : 2)) : [];
  });
}

export function allowsNoFiles(args: string[]): boolean {
  return args.some((word) => /^--(?:pass-with-no-tests|only-changed|test-list)/.test(word));
}

export function allowsNoTests(args: string[]): boolean {
  return allowsNoFiles(args) || args.some((word) => word.startsWith('--shard'));
}

export function refuseArguments(args: string[]): void {
  const refused = ownWords(args).find((word) => INTERACTIVE.test(word) || REFUSED.test(word));
  if (!refused) return;
  throw new GorgonError(`Gorgon cannot run Playwright with ${refused}.`, {
    hint: 'Leave it out, or run Playwright itself.',
  });
}
