// The words by which a script starts a framework or another script.

/** Programs that only find and start the next word. */
const LAUNCHER = /^(?:(?:npx|npm exec|pnpm exec)(?: (?:--no|--no-install|--))*|cross-env|env|exec) /;

const SCRIPT_CALL =
  /^(?:npm(?: -s| --silent)? run(?:-script)?|(?:pnpm|yarn)(?: -s| --silent)?(?: run)?|node --run)(?: -s| --silent| --if-present)* /;

/** A command that runs the scripts or programs of a monorepo's packages. */
const DELEGATION =
  /^(?:(?:turbo|nx|lerna|lage|wsrun|ultra|moon|rush) |yarn workspaces? |(?:npm|pnpm|bun) (?:.* )?(?:-r|--recursive|recursive|--filter|-F|-w|-ws|--workspaces?|--prefix|-C|--dir)[ =])/;

const lengthOf = (pattern: RegExp, words: string[]): number =>
  (pattern.exec(`${words.join(' ')} `)?.[0].split(' ').length ?? 1) - 1;

/** How many of the first words are a launcher with its options. */
export const launcherLength = (words: string[]): number => lengthOf(LAUNCHER, words);

export function delegates(words: string[]): boolean {
  const dashes = words.indexOf('--');
  return DELEGATION.test(`${words.slice(0, dashes === -1 ? undefined : dashes).join(' ')} `);
}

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
  const at = words[0] === 'npm' && words[1] === 'test' ? 1 : lengthOf(SCRIPT_CALL, words);
  const name = words[at];
  if (at === 0 || name === undefined || !scripts.includes(name)) return undefined;
  const dashes = words.indexOf('--', at);
  if (words[0] !== 'npm') return { names: [name], rest: at + (dashes === at + 1 ? 2 : 1) };
  return { names: [name], rest: dashes === -1 ? words.length : dashes + 1 };
}

function isNamedBy(pattern: string, name: string): boolean {
  const prefix = pattern.replace(/\*+$/, '');
  if (prefix === pattern) return name === pattern;
  return name.startsWith(prefix) && (pattern.endsWith('**') || !name.slice(prefix.length).includes(':'));
}
