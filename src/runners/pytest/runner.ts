// The pytest runner. Every process is main.py, run by the project's Python (interpreter.ts) in one of four
// roles: list, host, work or report. gorgon_pytest/__init__.py says how they fit together.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { reportInChild } from '../coverage/report-in-child.ts';
import { listInChild } from '../list-in-child.ts';
import { withoutPaths } from '../reproduce.ts';
import type { Command, Runner } from '../runner.ts';
import { findInterpreter } from './interpreter.ts';

const OWN_FILES = [
  'pytest.ini',
  '.pytest.ini',
  'pytest.toml',
  '.pytest.toml',
  'conftest.py',
  'test/conftest.py',
  'tests/conftest.py',
];
const SHARED_FILES = ['pyproject.toml', 'setup.cfg', 'tox.ini', 'requirements.txt', 'requirements-dev.txt'];

function command(
  role: 'list' | 'host' | 'work' | 'report',
  suite: Suite,
  cwd: string,
  env: NodeJS.ProcessEnv,
): Command {
  return [findInterpreter(suite, cwd, env), builtFile('runners/pytest/main.py'), role];
}

function mentionsPytest(file: string): boolean {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  return /^[^#\n]*\bpytest\b/m.test(readFileSync(file, 'utf8'));
}

/** Drops no argument. gorgon_pytest/options.py does that, since it sees `addopts` too. */
function argsFromScript([program = '', ...words]: string[]): { args: string[] } | undefined {
  const name = basename(program);
  if (name === 'pytest' || name === 'py.test') return { args: words };
  if (/^python[\d.]*$/.test(name) && words[0] === '-m' && words[1] === 'pytest')
    return { args: words.slice(2) };
  return /^(?:uv|poetry|pdm)$/.test(name) && words[0] === 'run' ? argsFromScript(words.slice(1)) : undefined;
}

export const pytestRunner: Runner = {
  name: 'pytest',
  language: 'python',
  shims: { pytest: ['*'], python: ['pytest'], python3: ['pytest'] },
  detect: (folder) =>
    OWN_FILES.some((name) => existsSync(join(folder, name))) ||
    SHARED_FILES.some((name) => mentionsPytest(join(folder, name))),
  fromScript: argsFromScript,
  list: (request) => listInChild(command('list', request.suite, request.cwd, request.env), request),
  launch(suite, cwd, solo) {
    const env = { ...process.env, ...suite.env };
    // Python imports a module once, so a second attempt would start from the first one's state.
    if (solo) return { worker: command('work', suite, cwd, env), freshForRetry: true };
    const host = command('host', suite, cwd, env);
    return { host, worker: 'from-host', freshForRetry: true, hostJudges: true };
  },
  reproduce({ suite, cwd, path }) {
    const python = findInterpreter(suite, cwd, { ...process.env, ...suite.env });
    const near = python.startsWith(`${cwd}/`) ? `.${python.slice(cwd.length)}` : python;
    return [near, '-m', 'pytest', path, ...withoutPaths(suite.args, cwd, ['-q', '-v', '-s', '-x'])];
  },
  coverage: {
    report: (request) =>
      reportInChild(command('report', request.question.suite, request.cwd, request.env), request),
  },
  workerEnv: (workerId) => ({ PYTEST_XDIST_WORKER: `gw${workerId - 1}` }),
};
