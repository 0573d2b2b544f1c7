// The quick path: a script that is one plain call needs neither its package manager nor a shell.
import { isAssignment, onlyCommand, readWord, textOf, type Word } from '../../base/text/shell-words.ts';
import { realOrSame } from '../paths.ts';
import { callOf, type CallWords } from './call.ts';
import { launcherLength } from './launchers.ts';
import { programName } from './programs.ts';
import { expandWildcards } from './shell-glob.ts';

export interface PlainCommand {
  variables: Record<string, string>;
  /** The program and its arguments. */
  argv: string[];
  /** The variables and arguments as they were typed. */
  words: Word[];
}

/** The shell or the package manager gives these their values, or acts on them. */
const NOT_KNOWN_HERE =
  /^(?:PATH|IFS|OLDPWD|PPID|SHLVL|RANDOM|UID|EUID|OSTYPE|HOSTNAME|LINENO|OPTIND|PS\d|_)$/;

/** What sh would start for a line of one command. Returns nothing where only a shell could tell. */
export function plainCommand(line: string, env: NodeJS.ProcessEnv, cwd: string): PlainCommand | undefined {
  const command: PlainCommand = { variables: {}, argv: [], words: [] };
  const isUnknown = (name: string): boolean =>
    NOT_KNOWN_HERE.test(name) || (name.startsWith('npm_') && env[name] === undefined);
  let assigns = true;
  for (const source of onlyCommand(line) ?? []) {
    assigns &&= isAssignment(source);
    const words = readWord(source, env, assigns);
    // A variable that expands to nothing leaves no word to say that it was there.
    const names = readWord(`x${source}`, env, true)?.[0]?.variables ?? [];
    if (!words || names.some((name) => isUnknown(name) || (assigns && name in command.variables)))
      return undefined;
    command.words.push(...words);
    for (const word of words) {
      const texts = assigns ? [] : hasBraces(word) ? undefined : expandWildcards(word, cwd);
      if (!texts) return undefined;
      command.argv.push(...texts);
      if (assigns) assign(command.variables, textOf(word));
    }
  }
  const changesShell = Object.keys(command.variables).some((name) => NOT_KNOWN_HERE.test(name));
  return command.argv.length > 0 && !changesShell ? command : undefined;
}

/** The call of a line such as `cross-env TZ=UTC mocha spec/*.js`. */
export function plainCall(
  line: string,
  env: NodeJS.ProcessEnv,
  cwd: string,
): (PlainCommand & { call: CallWords }) | undefined {
  const command = plainCommand(line, env, cwd);
  if (!command) return undefined;
  let { argv } = command;
  for (let length; (length = launcherLength([programName(argv[0] ?? ''), ...argv.slice(1)])) > 0;) {
    // cross-env reads quotes, variables and lists of paths in a way of its own.
    const rewrites = programName(argv[0] ?? '') === 'cross-env';
    if (rewrites && argv.some((word) => /['\\$]|^\w+=".*"$|^NODE_PATH=.*;/.test(word))) return undefined;
    for (argv = argv.slice(length); isAssignment(argv[0] ?? ''); argv = argv.slice(1))
      assign(command.variables, argv[0] ?? '');
  }
  const call = 'PATH' in command.variables ? undefined : callOf(argv);
  // A program of the project's own, such as bin/jest, may do anything.
  const program = programName(argv[call?.programAt ?? 0] ?? '');
  return call && !program.replace(/^(?:\.\/)?\.?venv\/bin\//, '').includes('/')
    ? { ...command, argv, call }
    : undefined;
}

function assign(variables: Record<string, string>, text: string): void {
  variables[text.slice(0, text.indexOf('='))] = text.slice(text.indexOf('=') + 1);
}

/** Where sh is bash, as on macOS, it expands `{a,b}`. */
function hasBraces({ segments }: Word): boolean {
  const braces = segments.some(({ text, quoted }) => !quoted && text.includes('{'));
  return braces && !/(?:dash|busybox)$/.test(realOrSame('/bin/sh'));
}
