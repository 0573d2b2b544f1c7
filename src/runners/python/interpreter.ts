import { existsSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import type { RunnerName, Suite } from '../../protocol/job.ts';

const VIRTUALENVS = ['.venv', 'venv', 'env'];

/** The project's Python on this machine. `cwd` is the suite's folder. */
export function findInterpreter(suite: Suite, cwd: string, env: NodeJS.ProcessEnv): string {
  const chosen = env.GORGON_PYTHON;
  if (chosen) return chosen.includes('/') ? resolve(cwd, chosen) : chosen;
  return projectPython(suite, cwd) ?? machinePython(suite.runner, env);
}

/** That of a virtualenv in the suite's folder, or above it in the project. */
export function projectPython(suite: Pick<Suite, 'cwd'>, cwd: string): string | undefined {
  return foldersUpToProject(suite, cwd)
    .flatMap((folder) => VIRTUALENVS.map((name) => pythonIn(join(folder, name))))
    .find(Boolean);
}

/** The Python for a project that has none of its own. */
export function machinePython(runner: RunnerName | undefined, env: NodeJS.ProcessEnv): string {
  const active = env.VIRTUAL_ENV ? pythonIn(env.VIRTUAL_ENV) : undefined;
  return active ?? (runner === 'pytest' ? interpreterOfPytest(env) : undefined) ?? 'python3';
}

/** Undefined for a folder that is no working virtualenv. */
export function pythonIn(virtualenv: string): string | undefined {
  const python = join(virtualenv, 'bin', 'python');
  return existsSync(join(virtualenv, 'pyvenv.cfg')) && existsSync(python) ? python : undefined;
}

export function isInstalled(python: string, env: NodeJS.ProcessEnv): boolean {
  return python.includes('/') ? existsSync(python) : findOnPath(python, env) !== undefined;
}

function findOnPath(program: string, env: NodeJS.ProcessEnv): string | undefined {
  return (env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, program))
    .find(existsSync);
}

function foldersUpToProject(suite: Pick<Suite, 'cwd'>, cwd: string): string[] {
  const folders = [cwd];
  for (const segment of suite.cwd.split('/'))
    if (segment !== '.') folders.push(dirname(folders.at(-1) ?? cwd));
  return folders;
}

/** The `pytest` on PATH may belong to another Python than the `python3` there. */
function interpreterOfPytest(env: NodeJS.ProcessEnv): string | undefined {
  const script = findOnPath('pytest', env);
  try {
    return script && /^#! ?(\/\S*\/(?:python|pypy)[\d.]*)\s/.exec(readFileSync(script, 'latin1'))?.[1];
  } catch {
    // An unreadable script names no interpreter. The caller tries python3, which says so if it lacks pytest.
    return undefined;
  }
}
