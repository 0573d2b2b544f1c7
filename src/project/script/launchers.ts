// The programs that a script puts in front of a framework.
import { basename } from 'node:path';

/** Programs that only find and start the next word. */
const LAUNCHER =
  /^(?:(?:npx|pnpx|(?:npm|pnpm|yarn) exec|(?:pnpm|yarn)(?: run)?)(?: (?:-y|--yes|--no|--no-install|-s|--silent|--))*|cross-env|env|exec) /;

/** Programs that add something which Gorgon does not, so the user is told. */
const WRAPPER = /^(?:c8|nyc|istanbul|dotenv|dotenvx|env-cmd|xvfb-run|time|timeout|nice)$/;

const SCRIPT_CALL =
  /^(?:npm(?: -s| --silent)? run(?:-script)?|(?:pnpm|yarn)(?: -s| --silent)?(?: run)?|node --run)(?: -s| --silent| --if-present)* /;

const lengthOf = (pattern: RegExp, words: string[]): number =>
  (pattern.exec(`${words.join(' ')} `)?.[0].split(' ').length ?? 1) - 1;

/** How many of the first words are a launcher with its options. */
export const launcherLength = (words: string[]): number => lengthOf(LAUNCHER, words);

export const isWrapper = (word: string): boolean => WRAPPER.test(basename(word));

/** The package's other scripts that these words run, and the index of the first argument passed on. */
export function scriptsCalled(
  words: string[],
  scripts: string[],
): { names: string[]; rest: number } | undefined {
  if (/^(?:run-s|run-p|npm-run-all)$/.test(words[0] ?? '')) {
    const groups = words
      .slice(1)
      .filter((word) => !word.startsWith('-'))
      .map((word) => scripts.filter((name) => isNamedBy(word, name)));
    return groups.every((group) => group.length > 0)
      ? { names: groups.flat(), rest: words.length }
      : undefined;
  }
  const at = lengthOf(SCRIPT_CALL, words);
  const name = words[at];
  if (at === 0 || name === undefined || !scripts.includes(name)) return undefined;
  const dashes = words.indexOf('--', at);
  if (words[0] !== 'npm') return { names: [name], rest: at + (dashes === at + 1 ? 2 : 1) };
  // npm keeps the options before `--`, and one such as --workspaces runs other packages' scripts.
  const own = words.slice(at + 1, dashes === -1 ? undefined : dashes);
  if (!own.every((word) => /^(?:-s|--silent|--if-present)$/.test(word))) return undefined;
  return { names: [name], rest: dashes === -1 ? words.length : dashes + 1 };
}

function isNamedBy(pattern: string, name: string): boolean {
  const prefix = pattern.replace(/\*+$/, '');
  if (prefix === pattern) return name === pattern;
  return name.startsWith(prefix) && (pattern.endsWith('**') || !name.slice(prefix.length).includes(':'));
}

/** `jest` for `node_modules/.bin/jest` and for `node_modules/jest/bin/jest.js`. */
export function installedProgram(word: string): string | undefined {
  return /(?:^|\/)node_modules\//.test(word) ? basename(word).replace(/\.[cm]?js$/, '') : undefined;
}
