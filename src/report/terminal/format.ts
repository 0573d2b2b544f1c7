// Formats durations, lists and widths. The HTML page and the GitHub summary use it too.
export const DOT = ' · ';

/** `412ms`, `1.2s`, `31s`, `11m 40s`, `2h 5m`. */
export function duration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)}ms`;
  return ms < 9950 ? `${(ms / 1000).toFixed(1)}s` : seconds(ms);
}

/** For a figure that keeps changing, where tenths would only flicker. */
export function seconds(ms: number): string {
  const whole = Math.max(0, Math.round(ms / 1000));
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m ${whole % 60}s`;
  return `${Math.floor(whole / 3600)}h ${Math.floor((whole % 3600) / 60)}m`;
}

export function indent(lines: string[], by = '  '): string[] {
  return lines.map((line) => (line ? by + line : line));
}

/** Keeps the first items, and says how many more there are. */
export function firstOf<T>(
  items: T[],
  limit: number,
  show: (item: T) => string | string[],
  more: (rest: number) => string,
): string[] {
  const lines = items.slice(0, limit).flatMap(show);
  return items.length > limit ? [...lines, more(items.length - limit)] : lines;
}

/**
 * The text's width in columns. It may overestimate but never underestimates, so a fitted line never wraps.
 */
export function widthOf(text: string): number {
  let width = 0;
  for (const character of text) width += character >= '\u1100' && character !== '…' ? 2 : 1;
  return width;
}

/** Shortens plain text to a width. */
export function fit(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  for (const character of text) {
    if (widthOf(kept + character) >= width) break;
    kept += character;
  }
  return width > 0 ? `${kept}…` : '';
}
