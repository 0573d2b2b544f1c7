// Finds the calls of a test framework in a package's `test` script, without running any of it.
import { isAssignment, parseShell, textOf, type Word } from '../../base/text/shell-words.ts';
import type { RunnerName } from '../../protocol/job.ts';
import type { Manifest, Runner } from '../../runners/runner.ts';
import { expandWord } from '../globs.ts';
import { packageVariables } from '../manifest.ts';
import { installedProgram, isWrapper, launcherLength, scriptsCalled } from './launchers.ts';

export interface ScriptCall {
  runner: RunnerName;
  args: string[];
  nodeArgs: string[];
  env: Record<string, string>;
  /** Arguments that Gorgon cannot honour. */
  dropped: string[];
  /** The arguments of a coverage tool in front of the call. */
  coverageArgs?: string[];
  /** The variables and the call as they were typed: no value of a `$VARIABLE` shows. */
  typed: { variables: string[]; call: string };
  /** The same, as words. */
  words: Word[];
}

export interface TestScript {
  calls: ScriptCall[];
  /** All else that `npm test` would run, as it was typed. */
  leftOut: string[];
}

interface Reading extends TestScript {
  cwd: string;
  env: NodeJS.ProcessEnv;
  scripts: Record<string, string>;
  runners: readonly Runner[];
}

/** What a command inherits from the script that called it. */
interface Scope {
  variables: Word[];
  callers: string[];
}

const typed = (words: Word[]): string => words.flatMap(({ source }) => source || []).join(' ');

export async function readTestScript(
  manifest: Manifest,
  { cwd, env, runners }: Pick<Reading, 'cwd' | 'env' | 'runners'>,
): Promise<TestScript> {
  const scripts = manifest.scripts ?? {};
  // A relative $PWD is right on every machine.
  const scriptEnv = { ...env, ...packageVariables(manifest), PWD: '.' };
  const reading: Reading = { calls: [], leftOut: [], cwd, env: scriptEnv, scripts, runners };
  if (scripts.test && !scripts.test.includes('no test specified')) {
    await readScript('test', [], { variables: [], callers: [] }, reading);
  }
  return { calls: reading.calls, leftOut: reading.leftOut };
}

async function readScript(name: string, extra: Word[], outer: Scope, reading: Reading): Promise<void> {
  const { scripts, leftOut } = reading;
  const line = scripts[name] ?? '';
  const scope = { variables: [...outer.variables], callers: [...outer.callers, name] };
  const parse = (): ReturnType<typeof parseShell> =>
    parseShell(line, { ...reading.env, ...valuesOf(scope.variables) });
  if (scripts[`pre${name}`]) leftOut.push(`pre${name}`);

  const count = parse()?.length;
  if (count === undefined) leftOut.push(line);
  let elsewhere = false;
  for (let index = 0; index < (count ?? 0); index++) {
    // Parsed again for each command, since an `export` changes what follows it.
    const { words: own = [], redirections = [] } = parse()?.[index] ?? {};
    const words = index + 1 === count ? [...own, ...extra] : own;
    const [first, ...rest] = words;
    elsewhere ||= /^(?:cd|pushd|if|for|while|case)$/.test(first?.source ?? '');
    if (elsewhere) leftOut.push(typed(words));
    else if (first?.source === 'export')
      scope.variables.push(...rest.filter((word) => isAssignment(textOf(word))));
    else if (await readCommand(words, scope, reading)) leftOut.push(...redirections);
    else leftOut.push(typed(words));
  }
  if (scripts[`post${name}`]) leftOut.push(`post${name}`);
}

/** Whether the command calls a framework, directly or through other scripts. */
async function readCommand(words: Word[], scope: Scope, reading: Reading): Promise<boolean> {
  const [first, ...rest] = words;
  if (!first) return false;
  const texts = [installedProgram(textOf(first)) ?? textOf(first), ...rest.map(textOf)];
  if (isAssignment(textOf(first))) {
    return readCommand(rest, { ...scope, variables: [...scope.variables, first] }, reading);
  }

  const mark = { calls: reading.calls.length, leftOut: reading.leftOut.length };
  const called = scriptsCalled(texts, Object.keys(reading.scripts));
  if (called && !called.names.some((name) => scope.callers.includes(name))) {
    for (const name of called.names) await readScript(name, words.slice(called.rest), scope, reading);
    // `npm run lint` says more than the commands inside it.
    if (reading.calls.length === mark.calls) reading.leftOut.length = mark.leftOut;
    return reading.calls.length > mark.calls;
  }
  const launcher = launcherLength(texts);
  if (launcher > 0) return readCommand(words.slice(launcher), scope, reading);
  if (isWrapper(textOf(first))) {
    // The wrapper's own options may take values, so the call could start at any word.
    for (let start = 1; start < words.length; start++) {
      if (!(await readCommand(words.slice(start), scope, reading))) continue;
      const calls = reading.calls.slice(mark.calls);
      if (!(await takeWrapper(words.slice(0, start), calls, reading)))
        reading.leftOut.splice(mark.leftOut, 0, typed(words.slice(0, start)));
      return true;
    }
    return false;
  }
  return readCall(words, scope, reading);
}

/** Whether the wrapper is the coverage tool of the calls inside it, which then keep its arguments. */
async function takeWrapper(
  wrapper: Word[],
  calls: ScriptCall[],
  { runners, cwd }: Reading,
): Promise<boolean> {
  const [program = '', ...args] = (await Promise.all(wrapper.map((word) => expandWord(word, cwd)))).flat();
  const toolOf = ({ runner }: ScriptCall): string | undefined =>
    runners.find(({ name }) => name === runner)?.coverage?.wrapper;
  if (!calls.every((call) => toolOf(call) === (installedProgram(program) ?? program))) return false;
  for (const call of calls) {
    call.coverageArgs = args.filter((arg) => arg !== '--');
    call.words.push(...wrapper);
    call.typed.call = `${typed(wrapper)} ${call.typed.call}`;
  }
  return true;
}

function isProgram([program = '', ...args]: string[], { runners }: Reading): boolean {
  return runners.some((runner) => runner.fromScript?.([installedProgram(program) ?? program, ...args]));
}

async function readCall(words: Word[], scope: Scope, reading: Reading): Promise<boolean> {
  const texts = words.map(textOf);
  // In `node <options> node_modules/.bin/jest`, the program is not the first word.
  const later = texts.findIndex(
    (text, at) => at > 0 && installedProgram(text) && isProgram(texts.slice(at), reading),
  );
  const start = texts[0] === 'node' && later > 0 ? later : 0;
  if (!isProgram(texts.slice(start), reading)) return false;

  const program = texts[start] ?? '';
  const expanded = await Promise.all(words.slice(start + 1).map((word) => expandWord(word, reading.cwd)));
  for (const runner of reading.runners) {
    const taken = runner.fromScript?.([installedProgram(program) ?? program, ...expanded.flat()]);
    if (!taken) continue;
    reading.calls.push({
      runner: runner.name,
      args: taken.args,
      nodeArgs: texts.slice(1, Math.max(1, start)),
      env: valuesOf(scope.variables),
      dropped: taken.dropped ?? [],
      typed: { variables: scope.variables.map(({ source }) => source), call: typed(words) },
      words: [...scope.variables, ...words],
    });
    return true;
  }
  return false;
}

function valuesOf(assignments: Word[]): Record<string, string> {
  const texts = assignments.map(textOf);
  return Object.fromEntries(
    texts.map((text) => [text.slice(0, text.indexOf('=')), text.slice(text.indexOf('=') + 1)]),
  );
}
