// The runner for Django's `manage.py test`. gorgon_django/__init__.py says how its processes fit together.
import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import {
  calledProgram,
  listInPython,
  optionsAmong,
  PYTHON_FILE,
  pythonCommand,
  typedPython,
} from '../python/commands.ts';
import { pythonRunnerOf } from '../python/detect.ts';
import { findInterpreter } from '../python/interpreter.ts';
import type { Listing, ListRequest, Runner } from '../runner.ts';

const MANAGE = ['manage.py', './manage.py'];
/** The options that a file needs when it runs alone, and those of them that take a value. */
const KEPT =
  /^(-k.*|-r|--(settings|pythonpath|configuration|testrunner|tag|exclude-tag|keepdb|reverse|debug-mode)(=.*)?)$/;
const VALUED = /^(-k|--(settings|pythonpath|configuration|testrunner|tag|exclude-tag))$/;

async function list(request: ListRequest): Promise<Listing> {
  if (!existsSync(join(request.cwd, 'manage.py'))) {
    throw new GorgonError(`There is no manage.py in ${request.cwd}.`, {
      hint: 'Run Gorgon in its folder, or give the suite a "cwd" in gorgon.json.',
    });
  }
  const parallel = optionsAmong(request.suite.args, /^--parallel(=|$)/, /^--parallel$/).at(-1);
  const serial = parallel === '1' || parallel === '--parallel=1' ? '--parallel 1' : undefined;
  return { ...(await listInPython(request)), serial };
}

export const djangoRunner: Runner = {
  name: 'django',
  language: 'python',
  traces: 'themselves',
  pythonPackage: 'django',
  shims: { python: MANAGE, python3: MANAGE },
  detect: (folder) => pythonRunnerOf(folder) === 'django',
  ownsPath: PYTHON_FILE,
  fromScript(words) {
    const [program, script = '', command, ...args] = calledProgram(words);
    return program === 'python' && MANAGE.includes(script) && command === 'test' ? { args } : undefined;
  },
  list,
  nativeCommand: (suite, cwd, env) => [findInterpreter(suite, cwd, env), 'manage.py', 'test', ...suite.args],
  // Even one worker has a host, which destroys its databases should it be killed.
  launch: (suite, cwd) => ({
    host: pythonCommand('host', suite, cwd),
    worker: 'from-host',
    freshForRetry: true,
  }),
  reproduce({ suite, cwd, path }) {
    const module = posix
      .normalize(path)
      .replace(/(\/__init__)?\.py$/, '')
      .replaceAll('/', '.');
    return [typedPython(suite, cwd), 'manage.py', 'test', module, ...optionsAmong(suite.args, KEPT, VALUED)];
  },
  workerEnv: () => ({}),
};
