import { format, inspect } from 'node:util';
import { describeThrown } from '../worker-kit/serve.ts';
import type { MochaClass } from './api.ts';

const OWN_FRAME = /^\s+at .*runners[\\/]mocha[\\/][\w-]+\.entry\.cjs:.*\n?/gm;
const MOCHA_FRAME = /^\s+at .*(node_modules[\\/]mocha[\\/]|node:internal[\\/]).*\n?/gm;

/** A failure as Mocha's own reporters print it: message, diff, stack and causes. */
export function describeFailure({ reporters: { Base } }: MochaClass, err: unknown): string {
  const { consoleLog } = Base;
  let printed = '';
  Base.consoleLog = (...parts): void => void (printed += format(...parts));
  try {
    Base.list([{ err, titlePath: (): string[] => [] }]);
  } catch {
    return inspect(err);
  } finally {
    Base.consoleLog = consoleLog;
  }
  // The first line has the failure's number and title.
  return printed
    .slice(printed.indexOf('\n') + 1)
    .replace(OWN_FRAME, '')
    .trim();
}

/** What was thrown outside any test, less the frames of the loaders. */
export function describeThrow(error: unknown): string {
  return describeThrown(error).replace(OWN_FRAME, '').replace(MOCHA_FRAME, '').trim();
}

export function stackOf(error: unknown): string {
  const stack = typeof error === 'object' && error !== null && 'stack' in error ? error.stack : '';
  return typeof stack === 'string' ? stack : '';
}
