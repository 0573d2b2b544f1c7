// Counts and long texts, as messages show them.
/** Such as `5,208`. It avoids `toLocaleString`, whose first call costs a command 30 ms. */
export function grouped(count: number): string {
  return String(count).replaceAll(/\B(?=(\d{3})+$)/g, ',');
}

/** Such as `1 file` or `5,208 files`. */
export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Cuts the middle out of a long text, since both the start and the end of a failure matter. */
export function clip(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const half = Math.floor(Math.max(0, limit - 64) / 2);
  return text.slice(0, half) + cutNote(text.length - 2 * half) + text.slice(text.length - half);
}

export function cutNote(characters: number): string {
  return `\n[… ${grouped(characters)} characters cut by Gorgon …]\n`;
}

export function lastLines(text: string, count: number): string {
  return text.trimEnd().split('\n').slice(-count).join('\n');
}
