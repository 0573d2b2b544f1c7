import { rm } from 'node:fs/promises';
import { dirname, relative } from 'node:path';
import { errorCode, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Connection } from '../worker-kit/connection.ts';
import { serveWorker, startOrQuit, type WarmWorker } from '../worker-kit/serve.ts';
import { prepareJunit } from './junit-files.ts';
import { commandPath, fillPlaceholders } from './placeholders.ts';
import { readResults } from './results.ts';
import { runProgram } from './run-program.ts';

async function runFile(manager: Connection, file: string): ReturnType<WarmWorker['run']> {
  const { suite, scratch } = manager.init;
  const template = [...(suite.command ?? []), ...suite.args];
  const path = relative(process.cwd(), file) || '.';
  const wantsJunit = template.some((word) => word.includes('{junit}'));
  const junit = wantsJunit ? await prepareJunit(template, scratch) : undefined;
  const command = fillPlaceholders(template, commandPath(path, process.cwd()), junit ?? '');
  try {
    const end = await runProgram(command).catch((error: unknown) => {
      const fault = cannotStart(command[0] ?? '', error);
      // When the test file is the program, the fault is that file's alone.
      if (template[0]?.includes('{file}')) throw fault;
      return startOrQuit<never>(manager, () => Promise.reject(fault));
    });
    // Replacing the worker ends what the program left running.
    return { ...(await readResults(end, path, junit)), replace: end.leftProcess };
  } finally {
    if (junit) await rm(dirname(junit), { recursive: true, force: true });
  }
}

function cannotStart(program: string, error: unknown): GorgonError {
  const code = String(errorCode(error));
  if (code === 'ENOENT') {
    return new GorgonError(`The program ${program} was not found.`, {
      hint: 'Install it (or the interpreter on its #! line), or correct "command" in gorgon.json.',
    });
  }
  return new GorgonError(`The program ${program} could not be started (${code}).`, {
    hint: 'Check that it is an executable file (chmod +x).',
  });
}

await serveWorker(async (manager) => ({ run: ({ file }) => runFile(manager, file) }));
