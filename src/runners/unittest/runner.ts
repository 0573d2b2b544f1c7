// The unittest runner. gorgon_unittest/__init__.py says how its processes fit together.
import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Suite } from '../../protocol/job.ts';
import {
  calledProgram,
  listInPython,
  optionsAmong,
  PYTHON_FILE,
  pythonCommand,
  typedPython,
} from '../python/commands.ts';
import { hasDiscoverableTests, pythonRunnerOf } from '../python/detect.ts';
import { findInterpreter } from '../python/interpreter.ts';
import type { FileToReproduce } from '../reproduce.ts';
import type { Listing, ListRequest, Runner } from '../runner.ts';

/** A folder of tests that `python -m unittest` passes over because it is no package. */
function looseFolder({ args }: Suite, cwd: string): string | undefined {
  const isValue = (at: number): boolean => /^(-k|--durations)$/.test(args[at - 1] ?? '');
  if (args.some((word, at) => !word.startsWith('-') && !isValue(at))) return undefined;
  return ['tests', 'test'].find(
    (name) => !existsSync(join(cwd, name, '__init__.py')) && hasDiscoverableTests(join(cwd, name)),
  );
}

/** Where the plain command would find nothing, the project's own must be `discover -s tests`. */
function startFolder(suite: Suite, cwd: string): string | undefined {
  const loose = looseFolder(suite, cwd);
  return loose && !hasDiscoverableTests(cwd) ? loose : undefined;
}

async function list(request: ListRequest): Promise<Listing> {
  const { suite, cwd } = request;
  const start = startFolder(suite, cwd);
  const listing = await listInPython({ ...request, suite: { ...suite, data: { start } } });
  const missed = start || request.files ? undefined : looseFolder(suite, cwd);
  if (!missed) return listing;
  return {
    ...listing,
    warnings: [`unittest does not search ${missed}/, which has tests but no __init__.py.`],
  };
}

function argsOf(suite: Suite, cwd: string): string[] {
  const start = startFolder(suite, cwd);
  return start ? ['discover', '-s', start, ...suite.args] : suite.args;
}

function reproduce({ suite, cwd, path }: FileToReproduce): string[] {
  const args = argsOf(suite, cwd);
  const command = [typedPython(suite, cwd), '-m', 'unittest'];
  const options = optionsAmong(args, /^(-k.*|-b|--buffer|--locals)$/, /^-k$/);
  if (args[0] !== 'discover') return [...command, ...options, path];
  // A search puts its top folder on `sys.path`, and a path would not.
  const value = (option: RegExp): string | undefined => {
    const [first, second] = optionsAmong(args, option, /^[^=]*$/);
    return second ?? first?.split('=')[1];
  };
  const start = value(/^(-s|--start-directory(=.*)?)$/) ?? (args[1]?.startsWith('-') ? undefined : args[1]);
  const top = value(/^(-t|--top-level-directory(=.*)?)$/) ?? start ?? '.';
  return [
    ...command,
    'discover',
    '-s',
    posix.dirname(path),
    '-t',
    top,
    '-p',
    posix.basename(path),
    ...options,
  ];
}

export const unittestRunner: Runner = {
  name: 'unittest',
  language: 'python',
  traces: 'themselves',
  shims: { python: ['unittest'], python3: ['unittest'] },
  detect: (folder) => pythonRunnerOf(folder) === 'unittest',
  ownsPath: PYTHON_FILE,
  fromScript(words) {
    const [program, flag, module, ...args] = calledProgram(words);
    return program === 'python' && flag === '-m' && module === 'unittest' ? { args } : undefined;
  },
  list,
  nativeCommand: (suite, cwd, env) => [
    findInterpreter(suite, cwd, env),
    '-m',
    'unittest',
    ...argsOf(suite, cwd),
  ],
  // Python imports a module once, so a second attempt would start from the first one's state.
  launch: (suite, cwd, solo) =>
    solo
      ? { worker: pythonCommand('work', suite, cwd), freshForRetry: true }
      : { host: pythonCommand('host', suite, cwd), worker: 'from-host', freshForRetry: true },
  reproduce,
  workerEnv: () => ({}),
};
