import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type FastGlob from 'fast-glob';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { search } from '../base/fs/glob-limits.ts';
import { isFolder } from '../base/fs/is-folder.ts';
import { textOf, type Word } from '../base/text/shell-words.ts';

/** Loaded on demand: most runs leave the search to the framework. */
const fastGlob = async (): Promise<typeof FastGlob> => (await import('fast-glob')).default;

export const isExclusion = (glob: string): boolean => glob.startsWith('!') && !glob.startsWith('!(');

/**
 * The absolute paths that a glob matches, folders too if asked. A path that exists is never a pattern.
 * A wildcard follows no link to a folder, which could lead in a circle.
 */
export async function matchGlob(
  pattern: string,
  { cwd, exclude = [], folders = false }: { cwd: string; exclude?: string[]; folders?: boolean },
): Promise<string[]> {
  const glob = await fastGlob();
  const prepare = (text: string): string => {
    const bare = text.replace(/^(\.\/)+(?=.)/, '').replace(/(?<=.)\/+$/, '');
    return existsSync(resolve(cwd, bare)) ? glob.escapePath(bare) : bare;
  };
  const ignore = [
    ...exclude.map(prepare),
    ...(pattern.includes('node_modules') ? [] : ['**/node_modules/**']),
  ];
  const options = { cwd, ignore, onlyFiles: false, followSymbolicLinks: false, objectMode: true } as const;
  const find = (text: string): Promise<FastGlob.Entry[]> =>
    search([text, ...ignore], { sync: () => glob.sync(text, options), async: () => glob(text, options) });
  try {
    // `**/` also stands for no folder at all, so `pkg/**/` includes `pkg`.
    const top = folders ? /^(|.*\/)\*\*\/+$/.exec(pattern)?.[1] : undefined;
    const tops = top === undefined ? [] : await matchGlob(top || '.', { cwd, exclude, folders });
    const found = (await find(prepare(pattern))).flatMap(({ path, dirent }) => {
      const file = resolve(cwd, path);
      const kind = dirent.isSymbolicLink() ? statSync(file, { throwIfNoEntry: false }) : dirent;
      return kind?.isFile() || (folders && kind?.isDirectory()) ? [file] : [];
    });
    return [...tops.filter(isFolder), ...found];
  } catch (error) {
    if (error instanceof GorgonError) throw error;
    throw new GorgonError(`Cannot search for ${pattern}: ${explain(error)}`, {
      hint: 'Narrow the glob, or exclude that folder with a "!" entry in "files".',
      cause: error,
    });
  }
}

export interface Matches {
  files: string[];
  /** The globs that match nothing. */
  idle: string[];
  /** The globs whose folders are left out, though they are most of what the glob matches. */
  mostlyFolders: string[];
}

/**
 * What a config's list matches, in which `!` excludes. With `folders`, a glob that ends in `/` stands for
 * folders, and so do all the globs of a list that matches no file.
 */
export async function matchGlobs(globs: string[], cwd: string, folders = false): Promise<Matches> {
  const exclude = globs.filter(isExclusion).map((glob) => glob.slice(1));
  const matches = await Promise.all(
    globs
      .filter((glob) => !isExclusion(glob))
      .map(async (glob) => {
        const found = await matchGlob(glob, { cwd, exclude, folders });
        const dirs = new Set(folders ? found.filter(isFolder) : []);
        const onlyFolders = glob.endsWith('/') && dirs.size > 0;
        return { glob, dirs, onlyFolders, files: onlyFolders ? [] : found.filter((path) => !dirs.has(path)) };
      }),
  );
  const noFiles = matches.every(({ files }) => files.length === 0);
  const taken = matches.map(({ dirs, files, onlyFolders }) => (onlyFolders || noFiles ? [...dirs] : files));
  const globsWhere = (test: (kept: number, folders: number) => boolean): string[] =>
    matches.filter(({ dirs }, at) => test(taken[at]?.length ?? 0, dirs.size)).map(({ glob }) => glob);
  return {
    files: [...new Set(taken.flat())].toSorted(),
    idle: globsWhere((kept, dirs) => kept + dirs === 0),
    mostlyFolders: globsWhere((kept, dirs) => dirs > kept),
  };
}

/** As sh expands a word: `**` is `*`, braces are text, and a pattern that matches nothing stays. */
export async function expandWord(word: Word, cwd: string): Promise<string[]> {
  if (!word.segments.some(({ text, quoted }) => !quoted && /[*?[]/.test(text))) return [textOf(word)];
  const glob = await fastGlob();
  const pattern = word.segments
    .map(({ text, quoted }) => (quoted && text ? glob.escapePath(text) : text))
    .join('');
  const matches = await glob(pattern.replaceAll(/\*+/g, '*').replaceAll('[!', '[^'), {
    cwd,
    onlyFiles: false,
    braceExpansion: false,
    extglob: false,
    suppressErrors: true,
  });
  return matches.length > 0 ? matches.toSorted() : [textOf(word)];
}
