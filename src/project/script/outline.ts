// What can be told of a package's script without running it. That decides only how the script is run, and what
// the summary says of it. What it really calls shows when it runs (src/originator/script/).
import { shellQuote } from '../../base/text/sanitize.ts';
import { isAssignment, onlyCommand, parseShell, unquoted } from '../../base/text/shell-words.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { callOf } from './call.ts';
import { delegates, launcherLength, scriptsCalled } from './launchers.ts';
import { mayWrap, programName, SETTERS } from './programs.ts';

/** Puts a shell line where a command stood: behind its wrappers and the commands that set its variables. */
export type Wrap = (line: string) => string;

export interface OutlinedCall {
  runner: RunnerName;
  /** The command, as it was typed. */
  typed: string;
  /** A shell line that makes this call, and runs none of the script's other steps. */
  line: string;
  /** It comes after a `cd`, or in a pre or post script, and so is less likely the package's own suite. */
  isAside: boolean;
}

export interface Outline {
  calls: OutlinedCall[];
  /** The commands that run the scripts of a monorepo's packages. */
  delegations: { typed: string; wrap: Wrap }[];
  /** Every other command, with the script that holds it. */
  others: { typed: string; program: string; script: string; wrap: Wrap }[];
  /** The scripts that it runs, itself included. */
  scripts: string[];
}

interface Place {
  script: string;
  callers: string[];
  wrap: Wrap;
  isAside: boolean;
}

const KEYWORD = /^(?:if|then|elif|else|fi|for|while|until|do|done|case|esac|[{}!])$/;
/** Scripts that each call the next several times would otherwise take exponential time. */
const MOST_SCRIPTS = 500;

export function outlineOf(scripts: Record<string, string>, name: string): Outline {
  const outline: Outline = { calls: [], delegations: [], others: [], scripts: [] };

  function readWithHooks(script: string, extra: string[], outer: Place): void {
    for (const own of [`pre${script}`, script, `post${script}`].filter((each) => scripts[each]))
      readScript(own === script ? extra : [], {
        ...outer,
        script: own,
        callers: [...outer.callers, own],
        isAside: outer.isAside || own !== script,
      });
  }

  function readScript(extra: string[], place: Place): void {
    const { script } = place;
    const line = [scripts[script], ...extra].join(' ');
    outline.scripts.push(script);
    const commands = parseShell(line);
    if (!commands) outline.others.push({ typed: line, program: '', script, wrap: place.wrap });
    let settings: { line: string; depth: number }[] = [];
    let inBlock = 0;
    for (const [index, { words: all, redirections, depth }] of (commands ?? []).entries()) {
      inBlock += Number(/^(?:if|for|while|until|case)$/.test(all[0] ?? ''));
      inBlock -= Number(/^(?:fi|done|esac)$/.test(all[0] ?? ''));
      const words = all[0] === 'for' ? [] : all.slice(Number(KEYWORD.test(all[0] ?? '')));
      const program = programName(unquoted(words.find((word) => !isAssignment(word)) ?? ''));
      settings = settings.filter((setting) => setting.depth <= depth);
      if (words.length === 0) continue;
      if (program === '' || SETTERS.test(program)) {
        const setting = withCondition(
          [...words, ...redirections].join(' '),
          commands?.[index - 1]?.words,
          line,
        );
        if (inBlock === 0) settings.push({ line: setting, depth });
        continue;
      }
      const before = settings.map((setting) => setting.line);
      const wrap: Wrap = (inner) => place.wrap([...before, inner].join(' && '));
      const isAside = place.isAside || before.some((setting) => /^(?:cd|pushd) /.test(setting));
      if (inBlock > 0 || !readCommand(words, program, { ...place, wrap, isAside }))
        outline.others.push({ typed: words.join(' '), program: launched(words), script, wrap });
    }
  }

  /** Whether the command calls a framework or other scripts. Options of a wrapper may come before either. */
  function readCommand(words: string[], program: string, place: Place): boolean {
    const texts = words.map((word) => unquoted(word));
    const typed = words.join(' ');
    const first = words.findIndex((word) => !isAssignment(word));
    for (let at = first; at < (mayWrap(program) ? words.length : first + 1); at++) {
      const rest = [programName(texts[at] ?? ''), ...texts.slice(at + 1)];
      const wrap: Wrap = (inner) => place.wrap(behind(words.slice(0, at), inner));
      if (delegates(rest)) return outline.delegations.push({ typed, wrap }) > 0;
      const called = scriptsCalled(rest, Object.keys(scripts));
      if (called) {
        const isLoop = called.names.some((script) => place.callers.includes(script));
        if (isLoop || outline.scripts.length > MOST_SCRIPTS) return false;
        for (const script of called.names)
          readWithHooks(script, words.slice(at + called.rest), { ...place, wrap });
        return true;
      }
      const call = callOf(texts.slice(at));
      if (call)
        return (
          outline.calls.push({
            runner: call.runner,
            typed,
            line: place.wrap(typed),
            isAside: place.isAside,
          }) > 0
        );
      if (!mayWrap(rest[0] ?? '')) break;
    }
    return false;
  }

  readWithHooks(name, [], { script: name, callers: [], wrap: (line) => line, isAside: false });
  return outline;
}

/** Keeps the test in `[ -f .env ] && . ./.env`, without which the setting might fail. */
function withCondition(setting: string, before: string[] | undefined, line: string): string {
  if (!before || !/^(?:\[|test)$/.test(before[0] ?? '')) return setting;
  const squeezed = (text: string): string => text.replaceAll(/\s/g, '');
  const joined = ['&&', '||']
    .map((operator) => `${before.join(' ')} ${operator} ${setting}`)
    .find((both) => squeezed(line).includes(squeezed(both)));
  return joined ? `{ ${joined} || true; }` : setting;
}

function behind(wrapper: string[], line: string): string {
  if (wrapper.length === 0) return line;
  const joined = `${wrapper.join(' ')} ${line}`;
  const onlyAssigns = wrapper.every((word) => isAssignment(word) || word === 'cross-env');
  return onlyAssigns && onlyCommand(line) && !line.includes('$')
    ? joined
    : `${wrapper.join(' ')} sh -c ${shellQuote(line)}`;
}

/** The program that a command starts, behind its variables and a launcher such as `npx`. */
function launched(words: string[]): string {
  const [first = '', ...rest] = words.filter((word) => !isAssignment(word)).map((word) => unquoted(word));
  const texts = [programName(first), ...rest];
  // npx takes a version, as in `npm@10`.
  return programName(texts[launcherLength(texts)] ?? '').replace(/(?<=\w)@.*/, '');
}
