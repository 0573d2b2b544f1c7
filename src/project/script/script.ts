// A package's test script, and the two ways to run it: as a command, or as a suite if it is one plain call.
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { foldersUp } from '../../base/fs/folders-up.ts';
import { withoutSecrets } from '../../base/process/environment.ts';
import { findProgram } from '../../base/process/find-program.ts';
import type { SuiteSettings } from '../../config/settings.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { isPlaceholder, readManifest } from '../manifest.ts';
import { testedPackages } from '../monorepo.ts';
import { realOrSame } from '../paths.ts';
import type { ChosenSuite, TestCommand, TestRequest } from '../test-plan.ts';
import { HARMLESS } from './expansions.ts';
import { hasStartedGorgon } from './inside-script.ts';
import { outlineOf, type Outline } from './outline.ts';
import {
  changesScripts,
  packageManagerOf,
  programVariables,
  scriptCommand,
  scriptVariables,
  type PackageManager,
} from './package-manager.ts';
import { plainCall } from './plain-call.ts';
import { LAUNCHERS, OTHER_FRAMEWORKS, programName, TRIVIAL, WRAPPERS } from './programs.ts';

export interface Script {
  name: string;
  text: string;
  /** The text of each script that it runs, itself included. */
  texts: string[];
  /** Its package's folder: relative to the project, and absolute. */
  cwd: string;
  folder: string;
  outline: Outline;
  manager: PackageManager;
}

/**
 * How a script's text shows a framework that a program of another name starts, or any test run in a language.
 */
const ALSO_CALLED: Partial<Record<RunnerName, string>> = {
  jest: 'jest|react-scripts|craco|react-app-rewired',
  node: '--test',
  rspec: 'rspec|rake spec',
  minitest: 'rake test',
  'test-unit': 'rake test',
};
const LANGUAGE_CALLED = {
  ruby: String.raw`rspec|(?:rake|rails) (?:test|spec)|rake *(?:$|[&;])`,
  python: String.raw`pytest|unittest|tox|nox|manage\.py test`,
};
const ONE_AT_A_TIME =
  /(?:^| )(?:-i|--run-?in-?band|(?:-[jw]|--[\w-]*(?:workers|jobs|concurrency))[= ]?1)(?= |$)/gi;
const PEEK_BYTES = 64 * 1024;

/**
 * Returns nothing for a script that is no test command: npm's placeholder, one that only prints or only calls
 * Gorgon, and one that has started this Gorgon.
 */
export function readScript(
  cwd: string,
  { settings, env, expansions }: TestRequest,
  idle?: 'even if it only prints',
): Script | undefined {
  const name = settings.script || 'test';
  const folder = join(settings.root, cwd);
  const { scripts = {} } = readManifest(folder);
  const text = Object.hasOwn(scripts, name) ? scripts[name] : undefined;
  if (
    text === undefined &&
    settings.script &&
    (settings.scriptGiven || settings.suites[0]?.name === undefined)
  ) {
    const names = Object.keys(scripts).join(', ');
    throw new GorgonError(`${join(folder, 'package.json')} has no script named ${JSON.stringify(name)}.`, {
      hint: names ? `Its scripts are: ${names}.` : 'Add one, or do not name a script.',
    });
  }
  if (text === undefined || (isPlaceholder(text) && !settings.scriptGiven)) return undefined;
  const outline = outlineOf(scripts, name);
  const texts = outline.scripts.map((each) => scripts[each] ?? '');
  for (const each of texts) expansions?.noteScript(each, env, folder);

  const programs = outline.others.map(({ program }) => program);
  const isAll = outline.calls.length + outline.delegations.length === 0;
  const onlyPrints =
    isAll && programs.every((program) => /^(?:echo|true|:)$/.test(program) || isExit0(program));
  const onlyGorgon = isAll && programs.length === 1 && /^(?:npx )?gorgon\b[^&|;]*$/.test(text.trim());
  if (onlyGorgon || (onlyPrints && !idle && !settings.scriptGiven)) return undefined;
  if (hasStartedGorgon(outline.scripts, texts, folder, env)) return undefined;
  return { name, text, texts, cwd, folder, outline, manager: packageManagerOf(folder, env) };

  function isExit0(program: string): boolean {
    return program === 'exit' && !/\bexit +[^0 ]/.test(texts.join('\n'));
  }
}

export function commandOf({ name, text, texts, cwd, folder, outline, manager }: Script): TestCommand {
  const words = scriptCommand(manager, name);
  const isSeen = (program: string): boolean =>
    [TRIVIAL, LAUNCHERS, WRAPPERS].some((names) => names.test(program)) ||
    /^(?:node|gorgon|rake|bundle|)$|\//.test(program) ||
    installed(program, folder) !== undefined;
  const unseen = outline.others.filter(({ program }) => !isSeen(program)).map(({ program }) => program);
  const mayCallMore =
    outline.delegations.length > 0 || outline.others.some(({ program }) => LAUNCHERS.test(program));
  const shown = `${words.join(' ')}${cwd === '.' ? '' : ` in ${cwd}`}`;
  const calls = mayCallMore ? undefined : outline.calls.length;
  const hasOtherFramework = texts
    .join(' ')
    .split(/[\s/]/)
    .some((word) => OTHER_FRAMEWORKS.test(word));
  return {
    words,
    shown,
    cwd,
    script: { name, text },
    texts,
    unseen,
    calls,
    hasOtherFramework,
    outlined: outline.calls,
  };
}

export function variablesOf(
  { manager, folder, name }: Script,
  { cwd, env }: TestRequest,
): Record<string, string> {
  return scriptVariables(manager, { folder, script: name, cwd }, env);
}

/** The suite of a script that is one plain call, or of such a `line` taken from the script. */
export function plainSuite(
  script: Script,
  own: SuiteSettings,
  request: TestRequest,
  line?: string,
): ChosenSuite | undefined {
  const { folder, outline, manager, text } = script;
  const { env, expansions, notify } = request;
  if (line === undefined && (outline.scripts.length > 1 || changesScripts(manager, folder, env)))
    return undefined;
  const ofManager = variablesOf(script, request);
  const plain = plainCall(line ?? text, { ...withoutSecrets(env), ...ofManager, PWD: folder }, folder);
  if (!plain) return undefined;
  const { call, variables, words, argv } = plain;
  const program = programName(argv[call.programAt] ?? '');
  const isGlobal = runnerNamed(call.runner).language === 'javascript' && call.runner !== 'node';
  if (isGlobal && line === undefined && !installed(program, folder) && findProgram(program, env))
    return undefined;

  expansions?.noteWords(words, env);
  if (words.length > 1 && !own.args) {
    // The plan has a notice of its own for an option that asks for one file at a time.
    const dropped = (call.dropped ?? []).flatMap((each) => expansions?.asTyped(each) ?? each.split(' '));
    const shown = dropped
      .map((word) => expansions?.asTyped(word) ?? word)
      .join(' ')
      .replaceAll(ONE_AT_A_TIME, '')
      .trim();
    const prefix = own.name === undefined ? '' : `${own.name}: `;
    notify(
      'info',
      `${prefix}From the ${script.name} script: ${line ?? text}${shown && ` (without ${shown})`}`,
    );
  }
  const standsAlone = Object.keys(variables).every((name) => HARMLESS.test(name));
  const ofProgram = programVariables(installed(programName(argv[0] ?? ''), folder), { ...env, ...variables });
  const whole = {
    ...call,
    env: { ...ofManager, ...variables, ...ofProgram },
    unset: [],
    path: [],
    standsAlone,
  };
  return { ...own, runner: call.runner, role: 'required', call: whole };
}

/**
 * Whether the script calls the runner's framework, going by its text and that of the files and packages it
 * names.
 */
export async function mayCall(
  script: Script,
  name: RunnerName,
  orLanguage?: 'or its language',
): Promise<boolean> {
  const { outline, folder, texts } = script;
  const { language } = runnerNamed(name);
  const isIt = (runner: RunnerName): boolean =>
    runner === name ||
    (language !== 'javascript' && !ALSO_CALLED[name] && runnerNamed(runner).language === language);
  if (outline.calls.some(({ runner }) => isIt(runner))) return true;

  const named = outline.others.flatMap(({ typed, program }) =>
    program === 'make' ? ['Makefile'] : typed.split(' ').slice(0, 3),
  );
  const members = outline.delegations.length > 0 && !orLanguage ? await testedPackages(folder) : [];
  const all = [
    ...texts,
    ...named.map((word) => peek(resolve(folder, word))),
    ...members.flatMap((member) => Object.values(readManifest(join(folder, member)).scripts ?? {})),
  ];
  const called =
    ALSO_CALLED[name] ?? (language && language !== 'javascript' ? LANGUAGE_CALLED[language] : name);
  const pattern = new RegExp(String.raw`(?<![\w-])(?:${called})(?![\w.-])`, 'm');
  // A script that calls Gorgon runs whichever framework that finds.
  const callsGorgon =
    language === 'javascript' && outline.others.some(({ typed }) => /\bgorgon\b/.test(typed));
  // Another language's tests must not be dropped on a guess, such as a Makefile's other target.
  return callsGorgon || (orLanguage ? texts : all).some((text) => pattern.test(text));
}

function installed(program: string, folder: string): string | undefined {
  return foldersUp(realOrSame(folder), 'beyond git')
    .map((each) => join(each, 'node_modules', '.bin', program))
    .find((file) => existsSync(file));
}

/** The start of a file. */
export function peek(file: string): string {
  const buffer = Buffer.alloc(PEEK_BYTES);
  let descriptor: number | undefined;
  try {
    if (!file.startsWith('/dev/')) descriptor = openSync(file, 'r');
    return descriptor === undefined ? '' : buffer.toString('utf8', 0, readSync(descriptor, buffer));
  } catch {
    // Most words of a script are no files.
    return '';
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
