import { inertLine } from './inert.ts';

/** A command for a person to paste into a shell. Nothing when it cannot be shown as it is, and so would run something else. */
export function shellLine(
  words: string[],
  asTyped?: (word: string) => string | undefined,
): string | undefined {
  const line = words
    .map((word) => asTyped?.(word) ?? quote(word))
    .filter(Boolean)
    .join(' ');
  return inertLine(line) === line ? line : undefined;
}

function quote(word: string): string {
  return /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
