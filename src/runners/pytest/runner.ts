// The pytest runner. Every process is ../python/main.py, run by the project's Python in one of five
// roles: list, host, work, report or replay. gorgon_pytest/__init__.py says how they fit together.
import { reportInChild } from '../coverage/report-in-child.ts';
import { reportersInChild } from '../reporters/in-child.ts';
import { withoutOptions, withoutPaths } from '../reproduce.ts';
import type { Runner } from '../runner.ts';
import { calledProgram, listInPython, PYTHON_FILE, pythonCommand, typedPython } from '../python/commands.ts';
import { pythonRunnerOf } from '../python/detect.ts';

/** Drops no argument. gorgon_pytest/options.py does that, since it sees `addopts` too. */
function argsFromScript(words: string[]): { args: string[] } | undefined {
  const [program, ...args] = calledProgram(words);
  if (program === 'pytest' || program === 'py.test') return { args };
  return program === 'python' && args[0] === '-m' && args[1] === 'pytest'
    ? { args: args.slice(2) }
    : undefined;
}

export const pytestRunner: Runner = {
  name: 'pytest',
  language: 'python',
  traces: 'themselves',
  pythonPackage: 'pytest',
  shims: { pytest: ['*'], python: ['pytest'], python3: ['pytest'] },
  detect: (folder) => pythonRunnerOf(folder) === 'pytest',
  ownsPath: PYTHON_FILE,
  fromScript: argsFromScript,
  list: listInPython,
  launch(suite, cwd, solo) {
    // Python imports a module once, so a second attempt would start from the first one's state.
    if (solo) return { worker: pythonCommand('work', suite, cwd), freshForRetry: true };
    const host = pythonCommand('host', suite, cwd);
    return { host, worker: 'from-host', freshForRetry: true, hostJudges: true };
  },
  reproduce: ({ suite, cwd, path }) => [
    typedPython(suite, cwd),
    '-m',
    'pytest',
    path,
    ...withoutPaths(withoutOptions(suite.args, /^--(?:junit-?xml|html|report-log)$/), cwd, [
      '-q',
      '-v',
      '-s',
      '-x',
    ]),
  ],
  coverage: {
    report: (request) =>
      reportInChild(pythonCommand('report', request.question.suite, request.cwd, request.env), request),
  },
  reporters: reportersInChild(({ question, cwd, env }) => pythonCommand('replay', question.suite, cwd, env)),
  workerEnv: (workerId) => ({ PYTEST_XDIST_WORKER: `gw${workerId - 1}` }),
};
