// Expands a word's wildcards as sh does, which differs from the globs of `files`: `**` is `*`, braces are text,
// and a pattern that matches nothing stays.
import { lstatSync } from 'node:fs';
import { namesIn } from '../../base/fs/read-or-empty.ts';
import { textOf, type Word } from '../../base/text/shell-words.ts';

/** More stars in one name could take long to match. */
const MOST_STARS = 4;
/** Links that lead in a circle multiply the folders at each step. */
const MOST_FOLDERS = 20_000;
const SIMPLE_SET = /^\[!?(?:[a-z]-[a-z]|\d-\d|[\w.])+\]/;

/** Returns nothing for a pattern on which shells differ, or which is better left to one. */
export function expandWildcards(word: Word, cwd: string): string[] | undefined {
  const bare = word.segments.map(({ text, quoted }) => (quoted ? '' : text)).join('');
  if (!/[*?[]/.test(bare)) return [textOf(word)];
  if (bare.includes('\\') || textOf(word).startsWith('/')) return undefined;
  const pattern = word.segments
    .map(({ text, quoted }) => (quoted ? text.replaceAll(/[^/.]/gu, '\\$&') : text))
    .join('');

  let paths = [''];
  for (const [index, name] of pattern.split('/').entries()) {
    const folders = paths.map((path) => (index === 0 ? '' : `${path}/`));
    if (!/[*?[]/.test(name.replaceAll(/\\./gsu, ''))) {
      paths = folders.map((folder) => folder + name.replaceAll(/\\(.)/gsu, '$1'));
      continue;
    }
    const matcher = matcherFor(name);
    if (!matcher || folders.length > MOST_FOLDERS) return undefined;
    paths = folders.flatMap((folder) =>
      namesIn(from(cwd, folder))
        .filter((entry) => matcher.test(bytesOf(entry)))
        .map((entry) => folder + entry),
    );
  }
  const found = paths.filter((path) => exists(from(cwd, path)));
  return found.length > 0 ? found.toSorted((a, b) => (bytesOf(a) < bytesOf(b) ? -1 : 1)) : [textOf(word)];
}

function matcherFor(name: string): RegExp | undefined {
  // Whether `.*` matches `..` depends on the shell.
  if (/^\.\.?[*?[]/.test(name) || (name.match(/\*+/g)?.length ?? 0) > MOST_STARS) return undefined;
  let source = name.startsWith('.') ? '' : String.raw`(?!\.)`;
  for (let rest = name; rest;) {
    const [token = ''] = SIMPLE_SET.exec(rest) ?? /^(?:\*+|\\?.)/su.exec(rest) ?? [];
    rest = rest.slice(token.length);
    const backwards = [...token.matchAll(/(.)-(.)/g)].some(([, first = '', last = '']) => first > last);
    if (token === '[' || backwards) return undefined;
    if (token.startsWith('[')) source += token.replace('!', '^');
    else if (token.startsWith('*')) source += '.*';
    else if (token === '?') source += '.';
    else source += bytesOf(token.replace(/^\\/, '')).replaceAll(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  }
  return new RegExp(`^${source}$`, 's');
}

/** sh matches and sorts bytes. */
const bytesOf = (text: string): string => Buffer.from(text).toString('latin1');

/** Not `resolve`, which would drop a last `/` and take `..` past a link. */
const from = (cwd: string, path: string): string => `${cwd}/${path}`;

function exists(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    // It is missing, or lies below a file.
    return false;
  }
}
