// Reads one config file into a syntax tree, which knows the line of each key.
import { readFileSync, statSync } from 'node:fs';
// The package's default build is UMD, whose imports a bundler cannot follow.
import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser/lib/esm/main.js';
import { errorCode, explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { LIMITS } from '../base/limits.ts';
import { type DecodedText, decodeText } from './encoding.ts';

export type { Node };

export interface Document extends DecodedText {
  /** Absent when the file is empty or holds only comments. */
  tree: Node | undefined;
  /** `file:line` of an offset in the text. */
  positionAt: (offset: number) => string;
}

const BACKSLASH = 'a backslash starts an escape here. Write paths with /, and a real backslash as \\\\';

/** No message quotes the file: the line could hold a password. */
const CAUSES: Record<string, string> = {
  InvalidSymbol: 'keys and text need straight double quotes ("), and comments start with //',
  InvalidNumberFormat: 'this is not a number',
  UnexpectedEndOfNumber: 'this number is not complete',
  PropertyNameExpected: 'a key in double quotes is expected',
  ValueExpected: 'a value is expected',
  ColonExpected: 'a colon is missing after the key',
  CommaExpected: 'a comma is missing before this',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  EndOfFileExpected: 'there is more text after the closing }',
  UnexpectedEndOfComment: 'a /* comment is not closed',
  UnexpectedEndOfString: 'a closing quote is missing',
  InvalidUnicode: BACKSLASH,
  InvalidEscapeCharacter: BACKSLASH,
  InvalidCharacter: 'this text holds a tab or another control character',
};

/** Reads JSON with comments and trailing commas. `label` is the file's name in messages. */
export function readDocument(file: string, label: string): Document {
  const { text, lossy } = decodeText(readBounded(file, label));
  const positionAt = (offset: number): string => `${label}:${text.slice(0, offset).split('\n').length}`;
  const errors: ParseError[] = [];
  let tree: Node | undefined;
  try {
    tree = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  } catch (error) {
    throw new GorgonError(`${label} is nested too deeply to be a config.`, { cause: error });
  }
  const [first] = errors;
  if (first) {
    const cause = CAUSES[printParseErrorCode(first.error)] ?? 'this is not JSON';
    throw new GorgonError(`${positionAt(first.offset)}: ${cause}.`, {
      hint: 'The file is JSON; comments and trailing commas are allowed.',
    });
  }
  return { text, lossy, tree, positionAt };
}

function readBounded(file: string, label: string): Buffer {
  const hint = 'Check that this is the config file, and that you may read it.';
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new GorgonError('it is not a regular file');
    if (stats.size > LIMITS.configBytes) {
      throw new GorgonError(`it is larger than the limit of ${LIMITS.configBytes / 1024} KiB`);
    }
    return readFileSync(file);
  } catch (error) {
    const cause = errorCode(error) === 'ENOENT' ? 'there is no such file' : explain(error);
    throw new GorgonError(`Cannot read ${label}: ${cause}.`, { hint, cause: error });
  }
}
