// Reads a line as sh would, without running anything.

export interface Word {
  /** As it was typed, so that printing it shows no variable's value. */
  source: string;
  /** Its text once quotes are removed and variables are filled in. */
  segments: { text: string; quoted: boolean }[];
  /** The variables that were filled in. */
  variables: string[];
}

export interface ShellCommand {
  words: Word[];
  /** Such as `2>&1` or `> out.txt`. */
  redirections: string[];
}

const VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?-)([^}$`'"\\]*))?\})/y;
const PIECE = new RegExp(
  String.raw`'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|(${VARIABLE.source})|([^\s'"\\$\x60&|;<>()]+|\$(?![({\w@*#?!$-]))`,
  'sy',
);
const IN_QUOTES = new RegExp(String.raw`\\([$\x60"\\])|${VARIABLE.source}`, 'g');
const NEEDS_A_SHELL = /`|\$[({\d@*#?!$-]/;
const SEPARATOR = /&&|\|\||[;|&\n]/y;
const REDIRECTION = /(?:\d?[<>]&[\d-]|(?:\d?>>?|&>|<)[ \t]*(?:"[^"]*"|'[^']*'|[^\s&|;<>()]+))/y;
const BLANK = /(?:[ \t\r]|\\\n)+|#.*/y;

export const isAssignment = (source: string): boolean => /^[A-Za-z_]\w*=/.test(source);
export const textOf = (word: Word): string => word.segments.map((segment) => segment.text).join('');

/** The line's commands, or nothing when only a shell could tell: `$(…)`, a subshell, an open quote. */
export function parseShell(line: string, env: NodeJS.ProcessEnv): ShellCommand[] | undefined {
  let command: ShellCommand = { words: [], redirections: [] };
  const commands = [command];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    const match = new RegExp(pattern).exec(line.slice(at));
    at += match?.[0].length ?? 0;
    return match;
  };

  while (at < line.length) {
    if (take(BLANK)) continue;
    const redirection = take(REDIRECTION);
    if (redirection) {
      command.redirections.push(redirection[0]);
    } else if (take(SEPARATOR)) {
      command = { words: [], redirections: [] };
      commands.push(command);
    } else {
      const pieces: RegExpExecArray[] = [];
      for (let piece = take(PIECE); piece; piece = take(PIECE)) pieces.push(piece);
      const words = pieces.length > 0 ? wordsOf(pieces, env) : undefined;
      if (!words) return undefined;
      command.words.push(...words);
    }
  }
  return commands.filter(({ words }) => words.length > 0);
}

/** One typed word gives none or several when it holds an unquoted variable. */
function wordsOf(pieces: RegExpExecArray[], env: NodeJS.ProcessEnv): Word[] | undefined {
  const source = pieces.map(([text]) => text).join('');
  const fields: Word['segments'][] = [[]];
  const add = (text: string, quoted: boolean): void => {
    if (text || quoted) fields.at(-1)?.push({ text, quoted });
  };
  const variables: string[] = [];
  const valueOf = (name: string, operator?: string, fallback = ''): string => {
    if (env[name]) variables.push(name);
    return (operator === ':-' && env[name] === '' ? undefined : env[name]) ?? fallback;
  };

  for (const [text, single, double, escaped, variable, bare, braced, operator, fallback] of pieces) {
    if (double !== undefined) {
      if (NEEDS_A_SHELL.test(double.replaceAll(IN_QUOTES, ''))) return undefined;
      const fill = (_: string, ...[literal, name, inBraces, sign, other]: (string | undefined)[]): string =>
        literal ?? valueOf(name ?? inBraces ?? '', sign, other);
      add(double.replaceAll(IN_QUOTES, fill), true);
    } else if (variable === undefined) {
      add(single ?? escaped ?? text, (single ?? escaped) !== undefined);
    } else {
      const value = valueOf(bare ?? braced ?? '', operator, fallback);
      for (const [index, field] of (isAssignment(source) ? [value] : value.split(/\s+/)).entries()) {
        if (index > 0) fields.push([]);
        add(field, false);
      }
    }
  }
  return fields
    .filter((segments) => segments.length > 0)
    .map((segments, index) => ({ source: index ? '' : source, segments, variables }));
}
