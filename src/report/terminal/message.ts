// Workers send failures as plain text. This file finds the diffs, source lines and stack frames in it,
// to colour and shorten it.
import { sanitize } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type { Paint, Palette } from './palette.ts';

const STACK_FRAME = /^\s*(?:at .*(?::\d+|\))(?: \{)?$|\u276F .*:\d+|(?:# |from )?\S+\.rb:\d+(?::in .*)?$)/;
const MARKED_SOURCE = /^\s*> *\d+ ?\|/;
const SOURCE = /^\s*\d+ ?\|/;
const CARET = /^[\s|]*\^+\s*$/;
const DIFF_LEGEND = /^\s*[-+] (?:expected|received|actual)\b/i;
/** Mocha's way. Jest, Vitest and node:assert mark the expected side with a minus. */
const PLUS_IS_EXPECTED = /^\s*\+ expected\b/i;
const COMPARISON = /^\s*(?:Expected|Received)\b[\w ]*:/;

export function linesOf(text: string): string[] {
  return sanitize(text)
    .trimEnd()
    .replace(/^(?:[ \t]*\n)+/, '')
    .split('\n');
}

/** Cuts lines out of the middle: a failure starts with what happened, and ends with where. */
export function shorten(lines: string[], limit: number): string[] {
  if (lines.length <= limit + 1) return lines;
  const tail = Math.floor(limit / 3);
  const mark = `[… ${plural(lines.length - limit, 'line')} cut; --verbose shows all …]`;
  return [...lines.slice(0, limit - tail), mark, ...lines.slice(lines.length - tail)];
}

/** What was expected is green and what came is red, whichever signs the framework uses. */
export function colourMessage(
  paint: Pick<Palette, 'red' | 'green' | 'dim' | 'bold'>,
  lines: string[],
): string[] {
  // One message can hold two diffs with opposite signs, so each follows the legend above it.
  let signs: Record<string, Paint> = {};
  const paintFor = (line: string, index: number): Paint => {
    if (index === 0) return paint.red;
    if (STACK_FRAME.test(line)) return paint.dim;
    if (CARET.test(line)) return paint.red;
    if (MARKED_SOURCE.test(line)) return paint.bold;
    if (SOURCE.test(line)) return CARET.test(lines[index + 1] ?? '') ? paint.bold : paint.dim;
    if (COMPARISON.test(line)) return line.trimStart().startsWith('E') ? paint.green : paint.red;
    return signs[line.trimStart().charAt(0)] ?? String;
  };
  return lines.map((line, index) => {
    if (!DIFF_LEGEND.test(line)) return paintFor(line, index)(line);
    const [plus, minus] = PLUS_IS_EXPECTED.test(line) ? [paint.green, paint.red] : [paint.red, paint.green];
    signs = { '+': plus, '-': minus };
    return line.replace(/[-+] [a-z]+/gi, (side) => (side.startsWith('+') ? plus(side) : minus(side)));
  });
}

/**
 * A failure in a few lines: what happened, the values that differ, and the first stack frame in the user's code.
 */
export function brief(lines: string[]): string[] {
  const [headline = '', ...rest] = lines.map((line) => line.trimEnd()).filter(Boolean);
  const isLocation = (line: string): boolean =>
    STACK_FRAME.test(line) || SOURCE.test(line) || MARKED_SOURCE.test(line);
  const end = rest.findIndex(isLocation);
  const body = end === -1 ? rest : rest.slice(0, end);
  const hasDiff = body.some((line) => DIFF_LEGEND.test(line));
  const differences = body.filter((line) => (hasDiff && /^\s*[-+]/.test(line)) || COMPARISON.test(line));
  const shown = differences.length > 0 ? differences : body;
  const location = rest.find(
    (line) => STACK_FRAME.test(line) && /:\d+/.test(line) && !/node_modules|node:/.test(line),
  );
  return [
    headline,
    ...shown.slice(0, 6),
    ...(shown.length > 6 ? ['…'] : []),
    ...(location ? [location.trim()] : []),
  ].map((line) => (line.length > 400 ? `${line.slice(0, 400)}…` : line));
}
