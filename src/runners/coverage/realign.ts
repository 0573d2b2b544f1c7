// V8 counts by offsets into compiled code. A compiler may write the file's absolute path into that code,
// so the same line lies at another offset on each machine.

export interface ScriptCoverage {
  url: string;
  functions: { ranges: { startOffset: number; endOffset: number }[] }[];
  /** The length of the wrapper before the code, where the framework notes it here. */
  startOffset?: number;
}

/** The length of each line of compiled code, up to its inline source map, which has no counts. */
export function lineLengths(code: string): number[] {
  const end = code.search(/\n\/\/# sourceMapping(URL=data:|Source=)/);
  return (end < 0 ? code : code.slice(0, end))
    .trimEnd()
    .split('\n')
    .map((line) => line.length);
}

/**
 * Moves a script's ranges from code with the line lengths `from` to code with `to`. Returns false if the
 * number of lines differs.
 */
export function realign(script: ScriptCoverage, from: number[], to: number[], wrapper: number): boolean {
  if (from.length !== to.length) return false;
  const shifts: { after: number; by: number }[] = [];
  let [start, by] = [wrapper, 0];
  for (const [line, length] of from.entries()) {
    const change = (to[line] ?? length) - length;
    if (change !== 0) shifts.push({ after: start, by: (by += change) });
    start += length + 1;
  }
  if (shifts.length === 0) return true;
  // Within a line that differs, what matters follows the path.
  const moved = (offset: number): number => {
    const shift = shifts.findLast(({ after }) => after < offset);
    return Math.max(0, offset + (shift?.by ?? 0));
  };
  for (const range of script.functions.flatMap(({ ranges }) => ranges)) {
    range.startOffset = moved(range.startOffset);
    range.endOffset = moved(range.endOffset);
  }
  return true;
}
