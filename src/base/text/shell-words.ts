// Reads a line as sh would, without running anything: `parseShell` finds its commands, and `readWord` the text
// of one word.

export interface ShellCommand {
  /** As they were typed, with their quotes and variables. */
  words: string[];
  /** Such as `2>&1` or `> out.txt`. */
  redirections: string[];
  /** How many subshells it is inside. */
  depth: number;
}

export interface Word {
  /** As it was typed, so that printing it shows no variable's value. Empty for a word's later fields. */
  source: string;
  /** Its text once quotes are removed and variables are filled in. */
  segments: { text: string; quoted: boolean }[];
  /** The variables that it refers to. */
  variables: string[];
}

const BLANK = /(?:[ \t]|\\\n)+|#[^\n]*/y;
const SEPARATOR = /&&|\|\||[;|&\n()]/y;
const REDIRECTION = /\d?(?:>>|[<>]&|>\||[<>])[ \t]*/y;
const ENDS_A_WORD = /[ \t\n&|;<>()]/;
const CLOSERS: Record<string, string> = { '$(': ')', '${': '}', '(': ')', '"': '"', '`': '`' };

const VARIABLE = String.raw`\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?-)([\w./:,@%+= -]*))?\})`;
const PIECE = new RegExp(
  String.raw`'([^']*)'|"((?:[^"\\]|\\.)*)"|\\([^\n])|(${VARIABLE})|([^'"\\$\x60]+|\$$)`,
  'gsy',
);
const IN_QUOTES = new RegExp(String.raw`\\([$\x60"\\])|${VARIABLE}`, 'g');
const NEEDS_A_SHELL = /`|\\\n|\$[([{\w@*#?!$-]/;

export const isAssignment = (source: string): boolean => /^[A-Za-z_]\w*=/.test(source);
export const textOf = (word: Word): string => word.segments.map((segment) => segment.text).join('');

/** The line's simple commands. Returns nothing for an open quote, a here-document or the like. */
export function parseShell(line: string): ShellCommand[] | undefined {
  let command: ShellCommand = { words: [], redirections: [], depth: 0 };
  const commands = [command];
  let at = 0;
  const take = (pattern: RegExp): string => {
    pattern.lastIndex = at;
    const [text = ''] = pattern.exec(line) ?? [];
    at += text.length;
    return text;
  };

  while (at < line.length) {
    if (take(BLANK)) continue;
    const separator = take(SEPARATOR);
    if (separator) {
      const depth = command.depth + Number(separator === '(') - Number(separator === ')');
      commands.push((command = { words: [], redirections: [], depth }));
      continue;
    }
    const redirection = take(REDIRECTION);
    const end = endOfWord(line, at);
    if (end === undefined || end === at) return undefined;
    (redirection ? command.redirections : command.words).push(redirection + line.slice(at, end));
    at = end;
  }
  return commands.filter(({ words, redirections }) => words.length + redirections.length > 0);
}

/** The words of a line that is one command, with no operator and no redirection. */
export function onlyCommand(line: string): string[] | undefined {
  const [first, ...others] = parseShell(line) ?? [];
  if (!first || others.length > 0 || first.redirections.length > 0) return undefined;
  // Without its words, the line still shows an operator before or after them, such as a last `&`.
  const rest = first.words.reduce((text, word) => text.replace(word, ''), line);
  return /^[ \t\n]*;?[ \t\n]*(?:#[^\n]*)?$/.test(rest.replaceAll('\\\n', '')) ? first.words : undefined;
}

function endOfWord(line: string, start: number): number | undefined {
  const open: string[] = [];
  let at = start;
  for (; at < line.length; at++) {
    const [character, inside] = [line.charAt(at), open.at(-1)];
    const opener = /^\$[({]/.test(line.slice(at, at + 2)) ? line.slice(at, at + 2) : character;
    if (inside === undefined && ENDS_A_WORD.test(character)) break;
    if (character === '\\') at++;
    else if (character === inside) open.pop();
    else if (character === "'" && inside !== '"') {
      at = line.indexOf("'", at + 1);
      if (at === -1) return undefined;
    } else if (opener in CLOSERS && (opener !== '(' || inside === ')')) {
      open.push(CLOSERS[opener] ?? '');
      at += opener.length - 1;
    }
  }
  return open.length > 0 ? undefined : Math.min(at, line.length);
}

/**
 * The fields of one typed word: none or several when it holds an unquoted variable, unless it `assigns`. Returns
 * nothing where only a shell could tell, as for `$(…)` or `~`.
 */
export function readWord(source: string, env: NodeJS.ProcessEnv, assigns = false): Word[] | undefined {
  const pieces = [...source.matchAll(PIECE)];
  if (pieces.map(([text]) => text).join('') !== source || /(?:^|[=:])~/.test(source)) return undefined;
  const fields: Word['segments'][] = [[]];
  const add = (text: string, quoted: boolean): void => {
    if (text || quoted) fields.at(-1)?.push({ text, quoted });
  };
  const variables: string[] = [];
  const valueOf = (name: string, operator?: string, fallback = ''): string => {
    variables.push(name);
    return (operator === ':-' && env[name] === '' ? undefined : env[name]) ?? fallback;
  };

  for (const [text, single, double, escaped, variable, bare, braced, operator, fallback] of pieces) {
    if (double !== undefined) {
      if (NEEDS_A_SHELL.test(double.replaceAll(IN_QUOTES, '_'))) return undefined;
      const fill = (_: string, ...[literal, name, inBraces, sign, other]: (string | undefined)[]): string =>
        literal ?? valueOf(name ?? inBraces ?? '', sign, other);
      add(double.replaceAll(IN_QUOTES, fill), true);
    } else if (variable === undefined) {
      add(single ?? escaped ?? text, (single ?? escaped) !== undefined);
    } else {
      const value = valueOf(bare ?? braced ?? '', operator, fallback);
      for (const [index, field] of (assigns ? [value] : value.split(/[ \t\n]+/)).entries()) {
        if (index > 0) fields.push([]);
        add(field, false);
      }
    }
  }
  return fields
    .filter((segments) => segments.length > 0)
    .map((segments, index) => ({ source: index ? '' : source, segments, variables }));
}

/** A typed word without its quotes. One that refers to a variable or needs a shell stays as it is. */
export function unquoted(source: string): string {
  const [word] = readWord(source, {}, true) ?? [];
  return word && word.variables.length === 0 ? textOf(word) : source;
}
