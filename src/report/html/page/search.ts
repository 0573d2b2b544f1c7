import type { PageFile } from '../model.ts';

export interface Query {
  /** In lower case. A file must have them all. */
  words: string[];
  status?: string;
}

export function hasAll(text: string, words: string[]): boolean {
  return words.every((word) => text.includes(word));
}

/** Returns a search of the files' paths, listeners, test names, failures and output. */
export function searchOf(files: PageFile[]): (query: Query) => PageFile[] {
  const texts: string[] = [];
  const textOf = ({ label, where, tests, errors, earlier, output }: PageFile): string =>
    [
      label,
      where,
      ...tests.map(([name, , , message = '']) => `${name}\n${message}`),
      ...errors,
      ...earlier,
      output,
    ]
      .join('\n')
      .toLowerCase();
  return ({ words, status }) =>
    files.filter(
      (file, index) =>
        (!status || file.status === status) &&
        (words.length === 0 || hasAll((texts[index] ??= textOf(file)), words)),
    );
}
