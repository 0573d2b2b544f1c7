import { inertLine } from './inert.ts';

/** A command for a person to paste into a shell. Nothing when it cannot be shown as it is, and so would run something else. */
export function shellLine(words: string[]): string | undefined {
  const line = words.map(quote).join(' ');
  return inertLine(line) === line ? line : undefined;
}

function quote(word: string): string {
  return /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
