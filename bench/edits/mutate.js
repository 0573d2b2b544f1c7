// Makes up edits that are likely to break a suite. It knows nothing of what the cache has recorded.
import { dirname, extname, join } from 'node:path';

const SWAPS = [
  [' === ', ' !== '],
  [' !== ', ' === '],
  [' == ', ' != '],
  [' && ', ' || '],
  [' + ', ' - '],
  ['true', 'false'],
  ['false', 'true'],
  ['True', 'False'],
  ['if (!', 'if ('],
  ['if (', 'if (!'],
  ['if not ', 'if '],
  ['unless ', 'if '],
];
const FAILURES = { '.py': 'raise RuntimeError("seeded")', '.rb': "raise 'seeded'" };
const failureIn = (path) => FAILURES[extname(path)] ?? "throw new Error('seeded');";

/**
 * `files` has a slice's paths by sort, `read` gives a file's text, and `pick` chooses from a list. The edit's
 * `change` maps paths to their new text, or to null for none. Gives nothing if the chosen kind has no place.
 */
export function makeEdit({ tests, sources, fixtures, configs }, read, pick) {
  const inOneOf = (paths, rewrite) => {
    const path = pick(paths);
    const text = path && rewrite(read(path), path);
    return text === undefined ? undefined : { [path]: text };
  };
  const replaceOne = (text, pattern, replacement) => {
    const match = pick([...text.matchAll(pattern)]);
    return (
      match && text.slice(0, match.index) + replacement(match) + text.slice(match.index + match[0].length)
    );
  };
  const swap = (text) => {
    const [from, to] = pick(SWAPS);
    return replaceOne(text, new RegExp(from.replaceAll(/[(+|]/g, '\\$&'), 'g'), () => to);
  };
  const kinds = {
    'swapped operator': () => inOneOf(sources, swap),
    'failing function': () =>
      inOneOf(sources, (text, path) =>
        replaceOne(text, /^( +)return\b/gm, ([line, indent]) => `${indent}${failureIn(path)}\n${line}`),
      ),
    'failing module': () => inOneOf(sources, (text, path) => `${text}\n${failureIn(path)}\n`),
    'changed test': () => inOneOf(tests, swap),
    'deleted source': () => inOneOf(sources, () => null),
    'deleted fixture': () => inOneOf(fixtures, () => null),
    'cut fixture': () => inOneOf(fixtures, (text) => text.slice(0, pick([1, 20, 100]))),
    'shadowed source': () => {
      const path = pick(sources);
      const shadow = {
        '.py': join(path.replace(/\.py$/, ''), '__init__.py'),
        '.js': join(dirname(path), path.replace(/.*\/|\.js$/g, '')),
      }[extname(path)];
      return shadow && { [shadow]: failureIn(path) };
    },
    config: () => pick(configs),
  };
  const kind = pick(Object.keys(kinds));
  const change = kinds[kind]();
  return change && { kind, change };
}
