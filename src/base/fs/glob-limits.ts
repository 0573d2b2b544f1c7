// Keeps a user's glob from exhausting memory through its braces, or time through backtracking.
import { runInNewContext } from 'node:vm';
import { errorCode, GorgonError } from '../errors/gorgon-error.ts';
import { LIMITS } from '../limits.ts';
import { grouped } from '../text/text.ts';

export const TOO_MANY_PATTERNS = `expands to more than ${grouped(LIMITS.globPatterns)} patterns`;

export function expandsTooFar(glob: string): boolean {
  const plain = glob.replaceAll(/\\./gs, '_');
  // Some glob libraries read a brace in quotes or brackets as text, and others do not.
  const unquoted = plain.replaceAll(/(["'`]).*?\1|\[.*?\]/gs, '_');
  return Math.max(countPatterns(plain), countPatterns(unquoted)) > LIMITS.globPatterns;
}

/** How many patterns the braces make, without making them. */
function countPatterns(glob: string): number {
  const outer: (typeof group)[] = [];
  let group = { start: 0, earlier: 0, current: 1 };
  for (const { 0: sign, index } of glob.matchAll(/[{,}]/g)) {
    if (sign === '{') {
      outer.push(group);
      group = { start: index + 1, earlier: 0, current: 1 };
    } else if (sign === ',') {
      if (outer.length > 0) group = { ...group, earlier: group.earlier + group.current, current: 1 };
    } else {
      const parent = outer.pop();
      if (!parent) continue;
      parent.current *= rangeSize(glob.slice(group.start, index)) ?? group.earlier + group.current;
      group = parent;
    }
  }
  // After a brace that never closes, commas are text, so the groups between them multiply.
  return outer.length > 0 ? countPatterns(without(glob, [group, ...outer.slice(1)])) : group.current;
}

function without(glob: string, unclosed: { start: number }[]): string {
  const places = new Set(unclosed.map(({ start }) => start - 1));
  return glob.replaceAll('{', (brace, at: number) => (places.has(at) ? '_' : brace));
}

/** For `1..9`, `a..z` or `9..1..2`. */
function rangeSize(text: string): number | undefined {
  const [, from, to, step] = /^([^.,{]+)\.\.([^.,{]+)(?:\.\.([^.,{]+))?$/.exec(text) ?? [];
  if (from === undefined || to === undefined) return undefined;
  const numeric = Math.abs(Number(to) - Number(from));
  const span = Number.isNaN(numeric) ? Math.abs(to.charCodeAt(0) - from.charCodeAt(0)) : numeric;
  return Math.floor(span / (Math.abs(Number(step)) || 1)) + 1;
}

/** Whether a name might match in very many ways. Whether one does depends on the names that are there. */
function mayBacktrack(glob: string): boolean {
  const choices = (text: string): number => text.match(/\*+(?!\()|\(/g)?.length ?? 0;
  if (choices(glob) > 8 || glob.split('/').some((name) => choices(name) > 4)) return true;
  const repeated = [...glob.matchAll(/[*+]\(([^)]*)/g)].map(([, inside = '']) => inside);
  return /\)\+(?!\()/.test(glob) || repeated.some((inside) => /[*?+([{]/.test(inside) || overlap(inside));
}

/** True for `a|ab|b`, where `ab` matches in two ways, and false for `ts|tsx`. */
function overlap(alternatives: string): boolean {
  const all = alternatives.split('|');
  const mayFollow = (rest: string): boolean => all.some((word) => word.startsWith(rest.slice(0, 1)));
  return all.some((long, i) =>
    all.some((short, j) => i !== j && long.startsWith(short) && mayFollow(long.slice(short.length))),
  );
}

const shown = (glob: string): string => (glob.length > 80 ? `${glob.slice(0, 80)}…` : glob);

/** Runs a synchronous search for `globs`, or throws a GorgonError if one of them exceeds a limit. */
export function searchSync<T>(globs: string[], search: () => T): T {
  refuseExpansion(globs);
  const risky = globs.filter(mayBacktrack);
  if (risky.length === 0) return search();
  try {
    // Only this timeout can interrupt a regular expression.
    return runInNewContext('search()', { search }, { timeout: LIMITS.globSearchMs }) as T;
  } catch (cause) {
    if (errorCode(cause) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw cause;
    const seconds = LIMITS.globSearchMs / 1000;
    throw new GorgonError(`The glob ${risky.map(shown).join(' or ')} takes over ${seconds} s to match.`, {
      hint: 'Use fewer wildcards in one name, and none inside +(…) or *(…).',
      cause,
    });
  }
}

/** As `searchSync`, but it blocks only for globs that need the deadline. */
export async function search<T>(
  globs: string[],
  ways: { sync: () => T; async: () => Promise<T> },
): Promise<T> {
  refuseExpansion(globs);
  return globs.some(mayBacktrack) ? searchSync(globs, ways.sync) : ways.async();
}

export function refuseExpansion(globs: string[]): void {
  const glob = globs.find(expandsTooFar);
  if (glob === undefined) return;
  throw new GorgonError(`The glob ${shown(glob)} ${TOO_MANY_PATTERNS}.`, {
    hint: 'Use a wildcard, such as * or [0-9], in place of some of its braces.',
  });
}
