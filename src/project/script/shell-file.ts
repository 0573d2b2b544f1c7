// A test script may be a shell file, such as `./test.sh`, that sets variables and then calls the framework.
// For a suite that runs without its script, that file is the call's wrapper.
import { resolve } from 'node:path';
import { shellQuote } from '../../base/text/sanitize.ts';
import { isAssignment, parseShell, unquoted } from '../../base/text/shell-words.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { outlineOf } from './outline.ts';
import { SETTERS } from './programs.ts';
import { peek, type Script } from './script.ts';

const KEYWORD = /^(?:if|then|elif|else|fi|[{}!])$/;
const DECIDES = /^(?:\[\[?|test|true|false|exit|local|declare|readonly|shift)$/;
/** With its steps taken out, such a file might not parse, or not end. */
const TOO_INVOLVED = /^\s*(?:case|for|while|until|function)\b|\w\s*\(\)|=\(/m;

/** A shell line that runs the script's file with nothing left in it but what sets variables, and the call. */
export function shellFileWrapper(
  { outline, folder }: Script,
  runner: RunnerName,
): { line: string; shown: string } | undefined {
  for (const { typed, wrap } of outline.others) {
    const words = parseShell(typed)?.[0]?.words ?? [];
    const variables = words.filter((_, at) => words.slice(0, at + 1).every((word) => isAssignment(word)));
    const [first = '', ...rest] = words.slice(variables.length);
    const [file = '', ...args] = /^(?:ba)?sh$/.test(first) ? rest : [first, ...rest];
    const text = peek(resolve(folder, unquoted(file)));
    const shell = file === first ? /^#!.*\b((?:ba)?sh)\b/.exec(text)?.[1] : first;
    const kept = shell && !TOO_INVOLVED.test(text) ? withoutSteps(text, runner) : undefined;
    if (kept)
      return {
        line: wrap([...variables, shell, '-c', shellQuote(kept), file, ...args].join(' ')),
        shown: typed,
      };
  }
  return undefined;
}

/** Puts `:` in place of each other command. Returns nothing if there is no call of the runner. */
function withoutSteps(text: string, runner: RunnerName): string | undefined {
  let [result, at, hasCall] = ['', 0, false];
  const bare = text.replaceAll(/^\s*#.*/gm, '');
  for (const { words, redirections } of parseShell(bare) ?? []) {
    const own = words.slice(Number(KEYWORD.test(words[0] ?? '')));
    const program = own.find((word) => !isAssignment(word));
    const isCall = outlineOf({ test: own.join(' ') }, 'test').calls.some((call) => call.runner === runner);
    const isKept = isCall || program === undefined || SETTERS.test(program) || DECIDES.test(program);
    hasCall ||= isCall;
    // A redirection of a step that is gone would only empty its file.
    for (const word of [...words, ...redirections]) {
      const start = bare.indexOf(word, at);
      if (start === -1) return undefined;
      const isKeyword = word === words[0] && own.length < words.length;
      const isGone = !isKeyword && (!isKept || (isCall && redirections.includes(word)));
      result += bare.slice(at, start) + (isGone ? (word === own[0] ? ':' : '') : word);
      at = start + word.length;
    }
  }
  return hasCall ? result + bare.slice(at) : undefined;
}
