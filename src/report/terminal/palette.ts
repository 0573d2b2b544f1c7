// ANSI colours, and when to use them.
export type Paint = (text: string) => string;
export type Colour = 'red' | 'green' | 'yellow' | 'cyan';
export type Palette = Record<Colour | 'bold' | 'dim', Paint> & {
  /** A word on a coloured background, such as FAIL. */
  badge: (colour: Colour, word: string) => string;
};

/** FORCE_COLOR wins over NO_COLOR, as it does in Node. */
export function wantsColour(env: NodeJS.ProcessEnv, isTerminal: boolean): boolean {
  if (env.FORCE_COLOR !== undefined) return env.FORCE_COLOR !== '0' && env.FORCE_COLOR !== 'false';
  return isTerminal && !env.NO_COLOR && env.TERM !== 'dumb';
}

export function palette(coloured: boolean): Palette {
  const style =
    (on: number, off: number): Paint =>
    (text) =>
      coloured && text ? `\u001B[${on}m${text}\u001B[${off}m` : text;
  const colours = { red: style(31, 39), green: style(32, 39), yellow: style(33, 39), cyan: style(36, 39) };
  const bold = style(1, 22);
  const inverse = style(7, 27);
  return {
    ...colours,
    bold,
    dim: style(2, 22),
    badge: (colour, word) => colours[colour](inverse(bold(` ${word} `))),
  };
}
