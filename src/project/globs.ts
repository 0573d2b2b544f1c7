import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type FastGlob from 'fast-glob';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { textOf, type Word } from '../base/text/shell-words.ts';

/** Loaded on demand: most runs leave the search to the framework. */
const fastGlob = async (): Promise<typeof FastGlob> => (await import('fast-glob')).default;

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
  try {
    const entries = await glob(prepare(pattern), options);
    return entries.flatMap(({ path, dirent }) => {
      const file = resolve(cwd, path);
      const kind = dirent.isSymbolicLink() ? statSync(file, { throwIfNoEntry: false }) : dirent;
      return kind?.isFile() || (folders && kind?.isDirectory()) ? [file] : [];
    });
  } catch (error) {
    throw new GorgonError(`Cannot search for ${pattern}: ${explain(error)}`, {
      hint: 'Narrow the glob, or exclude that folder with a "!" entry in "files".',
      cause: error,
    });
  }
}

/** The files that a config's list matches, in which `!` excludes. `idle` are its globs that match none. */
export async function matchGlobs(globs: string[], cwd: string): Promise<{ files: string[]; idle: string[] }> {
  const isExclusion = (glob: string): boolean => glob.startsWith('!') && !glob.startsWith('!(');
  const exclude = globs.filter(isExclusion).map((glob) => glob.slice(1));
  const include = globs.filter((glob) => !isExclusion(glob));
  const matches = await Promise.all(include.map((glob) => matchGlob(glob, { cwd, exclude })));
  return {
    files: [...new Set(matches.flat())].toSorted(),
    idle: include.filter((_, index) => matches[index]?.length === 0),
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
