// Preloaded into each Node program that the test script starts, other than a known framework. It takes the shims
// away from tests, keeps them in front of package managers, and catches a Jest that is run as a library.
import { appendFileSync } from 'node:fs';
import Module from 'node:module';
import { relative } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { MULTIPLEXERS, OTHER_FRAMEWORKS, runOnce, shortName } from '../../../project/script/programs.ts';
import { ask } from './ask.ts';
import { exitIfIdle } from './idle-wrapper.ts';
import { isCaptured, streamName } from './output.ts';
import { OUTPUT_VARIABLE, withoutShims, type NativeProgram, type ShimSettings } from './settings.ts';
import { skipCoverage } from './skip-coverage.ts';

/** They start Node by its full path, or put its folder first on PATH. */
const USES_EXEC_PATH = /^(?:yarn|yarnpkg|corepack|react-scripts|kcd-scripts)$/;
const TEST_FILE = /(?:^|\/)(?:tests?|specs?|__tests__)(?:\/|[._-]|$)|[._-](?:test|spec)\.\w+$/;
const TOOL_FOLDER = /^(?:scripts?|bin|tools|tasks|config)\/|(?:^|\/)(?:__)?fixtures?(?:__)?\//;
/** These run tests only with such a first argument. */
const TEST_COMMANDS: Record<string, RegExp> = { ng: /^[te]/, ember: /^[te]/, istanbul: /^(?:cov|t)/ };

interface JestModule {
  [key: string | symbol]: unknown;
  run: (argv?: string[], project?: string) => Promise<void>;
}

export function install(settings: ShimSettings): void {
  // The program's own forks and threads must not load this again.
  const at = process.execArgv.indexOf(`${settings.folder}/hook.cjs`);
  if (at > 0) process.execArgv.splice(at - 1, 2);
  if (!isMainThread) return;
  if (!settings.trustsAll && isCaptured(process.env) && process.env[OUTPUT_VARIABLE]) return leave(settings);

  const [, file = '', ...args] = process.argv;
  const isEval = process.execArgv.some((word) => /^(?:-[ep]+|--eval|--print)\b/.test(word)) || file === '';
  const path = relative('.', file);
  const isOwn = !isEval && !/^\.\.\/|(?:^|\/)(?:node_modules|\.yarn)\//.test(path);
  const name = isEval ? 'node' : isOwn ? path : shortName(file);
  const isFramework = OTHER_FRAMEWORKS.test(name) && (TEST_COMMANDS[name]?.test(args[0] ?? '') ?? true);
  const isTest = isFramework || (isOwn && TEST_FILE.test(path) && !TOOL_FOLDER.test(path));
  const extra = isFramework && settings.forOthers?.cwd === process.cwd() ? settings.forOthers.args : [];
  const program: NativeProgram = {
    pid: process.pid,
    name,
    cwd: process.cwd(),
    isTest,
    tookArguments: extra.length > 0,
  };
  record(program, settings);
  if (name === 'c8' || name === 'nyc') {
    if (settings.listing) skipCoverage(name, file, () => record({ ...program, isTest: true }, settings));
    else exitIfIdle(settings);
  }

  if (isTest) {
    if (settings.listing) process.exit(0);
    if (isFramework) process.argv.splice(2, Infinity, ...runOnce(name, args), ...extra);
    return leave(settings);
  }
  if (isMultiplexer(name, args)) Reflect.deleteProperty(process.env, OUTPUT_VARIABLE);
  else process.env[OUTPUT_VARIABLE] ??= isCaptured(process.env) ? 'none' : streamName(1);
  if (USES_EXEC_PATH.test(name) && !file.includes('/scripts/')) process.execPath = `${settings.folder}/node`;
  catchJest(settings);
}

function record(program: NativeProgram, { log }: ShimSettings): void {
  try {
    appendFileSync(log, `${JSON.stringify(program)}\n`);
  } catch {
    // The program may be another user's, or sandboxed. The summary then does not name it.
  }
}

/** From here on, neither this program nor any that it starts meets a shim. */
function leave(settings: ShimSettings): void {
  const env = withoutShims(process.env, settings);
  for (const name of Object.keys(process.env)) if (!(name in env)) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, env);
}

function isMultiplexer(name: string, args: string[]): boolean {
  const matches = (pattern: string, word: string): boolean => {
    const [start = '', end] = pattern.split('*');
    return end === undefined ? word === start : word.startsWith(start) && word.endsWith(end);
  };
  const patterns = Object.hasOwn(MULTIPLEXERS, name) ? MULTIPLEXERS[name] : undefined;
  return patterns?.some((pattern) => ['', ...args].some((word) => matches(pattern, word))) ?? false;
}

/** `react-scripts test` and its like call `require('jest').run(argv)` in their own process. */
function catchJest(settings: ShimSettings): void {
  const loader = Module as unknown as { _load: (request: string, ...rest: unknown[]) => unknown };
  const load = loader._load;
  loader._load = function (request, ...rest) {
    if (request !== 'jest') return load.call(this, request, ...rest);
    // Loading Jest takes long, and a program that only runs it needs nothing of it here.
    const real = (): JestModule => load.call(this, request, ...rest) as JestModule;
    const run: JestModule['run'] = async (argv = process.argv.slice(2), project?) => {
      const front = ['node', ...process.execArgv, 'node_modules/.bin/jest'];
      const answer = project
        ? { words: [...front, ...argv] }
        : await ask([...front, ...argv], process.env, settings);
      if ('exitCode' in answer) return void (process.exitCode = answer.exitCode);
      leave(settings);
      return real().run(answer.words.slice(front.length), project);
    };
    return new Proxy(
      {},
      {
        get: (_, key) => (key === 'run' ? run : real()[key]),
        has: (_, key) => key in real(),
        ownKeys: () => Reflect.ownKeys(real()),
        getOwnPropertyDescriptor: (proxied, key) =>
          key in real()
            ? { configurable: true, enumerable: true, value: key === 'run' ? run : real()[key] }
            : Reflect.getOwnPropertyDescriptor(proxied, key),
      },
    );
  };
}
