// What the pytest, unittest and Django runners share. Each of their processes is main.py, run by the project's
// Python (interpreter.ts), and gorgon_python/ is their common code there.
import { basename } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { listInChild } from '../list-in-child.ts';
import type { Command, Listing, ListRequest } from '../runner.ts';
import { withRuntime } from '../with-runtime.ts';
import { findInterpreter, isInstalled } from './interpreter.ts';

/** Also matches a glob that ends in braces. */
export const PYTHON_FILE = /\.py\}?$/;

export function pythonCommand(
  role: 'list' | 'host' | 'work' | 'report' | 'replay',
  suite: Suite,
  cwd: string,
  env: NodeJS.ProcessEnv = { ...process.env, ...suite.env },
): Command {
  return [findInterpreter(suite, cwd, env), builtFile('runners/python/main.py'), suite.runner, role];
}

export async function listInPython(request: ListRequest): Promise<Listing> {
  const command = pythonCommand('list', request.suite, request.cwd, request.env);
  if (isInstalled(command[0], request.env)) {
    const probe: Command = [command[0], builtFile('runners/python/runtime.py')];
    return withRuntime(listInChild(command, request), probe, request);
  }
  throw new GorgonError(`Python is not installed: there is no ${command[0]}.`, {
    hint: 'Install it, or set GORGON_PYTHON to an interpreter.',
  });
}

/** The interpreter as a user would type it in the suite's folder. */
export function typedPython(suite: Suite, cwd: string): string {
  const python = findInterpreter(suite, cwd, { ...process.env, ...suite.env });
  return python.startsWith(`${cwd}/`) ? `.${python.slice(cwd.length)}` : python;
}

/** A script's words without `uv run` and its like. The program loses its folder, and any Python is `python`. */
export function calledProgram([program = '', ...words]: string[]): string[] {
  const name = basename(program);
  if (/^(?:uv|poetry|pdm)$/.test(name) && words[0] === 'run') return calledProgram(words.slice(1));
  if (name === 'manage.py') return ['python', program, ...words];
  return [/^python[\d.]*$/.test(name) ? 'python' : name, ...words];
}

/** The options among `args` that match `kept`. Those that also match `valued` keep the word after them. */
export function optionsAmong(args: string[], kept: RegExp, valued: RegExp): string[] {
  return args.flatMap((word, at) =>
    kept.test(word) ? args.slice(at, at + (valued.test(word) ? 2 : 1)) : [],
  );
}
