// Reads that look for signs. What cannot be read shows none, and the tool that needs it reports why.
import { readdirSync, readFileSync } from 'node:fs';

/** Empty for what is no readable file. */
export function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

/** Empty for what is no readable folder. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
