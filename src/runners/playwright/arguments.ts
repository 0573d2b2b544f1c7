// Sorts Playwright's arguments into those that Gorgon passes on, drops and refuses.
import { GorgonError } from '../../base/errors/gorgon-error.ts';

const INTERACTIVE = /^--(?:ui|ui-host|ui-port|debug)(?:=|$)/;
/** `--last-failed` reads a record that only Playwright's own runs keep. */
const REFUSED = /^(?:-h|--help|--list|--last-failed)$/;
const OVERRIDDEN = /^(?:--reporter|--add-reporter|--workers|-j)(=|\d|$)/;

export function argsFromScript([program, command, ...words]: string[]):
  { args: string[]; dropped: string[] } | undefined {
  if (program !== 'playwright' || command !== 'test') return undefined;
  const args: string[] = [];
  const dropped: string[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const overridden = OVERRIDDEN.exec(word);
    if (word === '--') args.push(word, ...words.splice(0));
    else if (overridden) dropped.push(word, ...words.splice(0, overridden[1] ? 0 : 1));
    else (word === '--ui' ? dropped : args).push(word);
  }
  return { args, dropped };
}

export function allowsNoTests(args: string[]): boolean {
  return args.some((word) => /^--(?:pass-with-no-tests|shard|only-changed|test-list)/.test(word));
}

export function refuseArguments(args: string[]): void {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  const refused = own.find((word) => INTERACTIVE.test(word) || REFUSED.test(word));
  if (!refused) return;
  throw new GorgonError(`Gorgon cannot run Playwright with ${refused}.`, {
    hint: 'Leave it out, or run Playwright itself.',
  });
}
