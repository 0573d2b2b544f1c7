// Tells failures apart by the line that says most about each. That is a guess, so it only chooses which files
// are rechecked and can only weaken the evidence against a listener.
import { sanitize } from '../../base/text/sanitize.ts';
import { clip, lastLines } from '../../base/text/text.ts';
import type { FileResult } from '../../protocol/results.ts';

/** What a missing server or program causes. */
const OF_MACHINE =
  /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|connection refused|(?:could not|cannot|can't|unable to) connect|connection to server .* failed|: (?:command )?not found$/i;
/** pytest's mark, or the name of an exception. RSpec's `Failure/Error` only quotes the source. */
const OF_FAILURE = /^E {2}|(?<!Failure\/)(?:Error|Exception|::\w+)(?: \[\w+\])?: |^Cannot /;
const OF_LIBRARY = /ImportError|ModuleNotFoundError|LoadError|Cannot find (?:module|package)|shared object/;
const NUMBERS = /[\da-f-]{8,}|\d+/g;
/** Only so much of a line is searched, since one can be very long. */
const LINE_CHARS = 500;
const SHOWN_CHARS = 2000;

export interface FailureKind {
  /** The line that says most. */
  line: string;
  /** The same for failures that are alike. */
  key: string;
  /** It is of a sort that machines cause more often than tests do. */
  pointsToMachine: boolean;
  /** Something is not installed, which does not happen by chance. */
  lacksLibrary: boolean;
}

export function kindOf(result: FileResult, path: string): FailureKind {
  const { message, output } = textsOf(result);
  // Ruby puts an exception's message on the line after its name.
  const text = `${message}\n${output}`.replaceAll(/(Error|::\w{1,40}):\n */g, '$1: ');
  const lines = text.split('\n').map((line) => line.trim());
  const find = (pattern: RegExp): string | undefined =>
    lines.find((line) => pattern.test(line.slice(0, LINE_CHARS)));
  const ofMachine = find(OF_MACHINE);
  const line = ofMachine ?? find(OF_FAILURE) ?? (lastLines(output, 1).trim() || lines[0] || '');
  // Gorgon's message for a crash names the file that ran before it.
  const words = result.status === 'crashed' && line === lines[0] ? '' : line.slice(0, LINE_CHARS);
  const key = `${result.status} ${words.replaceAll(path, '').replaceAll(NUMBERS, '')}`;
  return { line, key, pointsToMachine: ofMachine !== undefined, lacksLibrary: OF_LIBRARY.test(line) };
}

export function describeFailure(result: FileResult): string {
  const { message, output } = textsOf(result);
  return clip(`${message}\n${output}`.trim(), SHOWN_CHARS);
}

/** The output counts only where the message is Gorgon's own, which says no more than how a process ended. */
function textsOf({ status, tests, errors, output }: FileResult): { message: string; output: string } {
  const first = tests.find((test) => test.status === 'failed')?.message ?? errors[0] ?? '';
  const saysLittle = status === 'crashed' || first === '' || first.startsWith('The command exited');
  return { message: sanitize(first).trim(), output: saysLittle ? sanitize(lastLines(output, 20)) : '' };
}
