import { existsSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import type { Suite } from '../../protocol/job.ts';

const VIRTUALENVS = ['.venv', 'venv', 'env'];

/** The project's Python on this machine. `cwd` is the suite's folder. */
export function findInterpreter(suite: Suite, cwd: string, env: NodeJS.ProcessEnv): string {
  const chosen = env.GORGON_PYTHON;
  if (chosen) return chosen.includes('/') ? resolve(cwd, chosen) : chosen;
  const own = foldersUpToProject(suite, cwd).flatMap((folder) =>
    VIRTUALENVS.map((name) => join(folder, name)),
  );
  const virtualenv = [...own, ...(env.VIRTUAL_ENV ? [env.VIRTUAL_ENV] : [])].find(
    (folder) => existsSync(join(folder, 'pyvenv.cfg')) && existsSync(join(folder, 'bin', 'python')),
  );
  return virtualenv ? join(virtualenv, 'bin', 'python') : (interpreterOfPytest(env) ?? 'python3');
}

function foldersUpToProject(suite: Suite, cwd: string): string[] {
  const folders = [cwd];
  for (const segment of suite.cwd.split('/'))
    if (segment !== '.') folders.push(dirname(folders.at(-1) ?? cwd));
  return folders;
}

/** The `pytest` on PATH may belong to another Python than the `python3` there. */
function interpreterOfPytest(env: NodeJS.ProcessEnv): string | undefined {
  const script = (env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, 'pytest'))
    .find(existsSync);
  try {
    return script && /^#! ?(\/\S*\/(?:python|pypy)[\d.]*)\s/.exec(readFileSync(script, 'latin1'))?.[1];
  } catch {
    // An unreadable script names no interpreter. The caller tries python3, which says so if it lacks pytest.
    return undefined;
  }
}
