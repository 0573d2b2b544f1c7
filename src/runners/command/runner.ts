// Runs any program once for each file or folder. This is the smallest runner, and the one to copy for a new
// framework. `list` starts no process, since the files come from gorgon.json, and there is no host. Each
// worker (worker.entry.ts) fills the file's path into the command (placeholders.ts), runs it
// (run-program.ts), and reads the results from its exit code, TAP or JUnit XML (results.ts).
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { builtFile } from '../../base/package/own-package.ts';
import type { Listing, ListRequest, Runner } from '../runner.ts';
import { commandPath, fillPlaceholders } from './placeholders.ts';

async function list({ suite, files }: ListRequest): Promise<Listing> {
  if (!suite.command?.some((word) => word.includes('{file}'))) {
    throw new GorgonError('The command runner needs a "command" that has {file} in it.', {
      hint: 'Add one to gorgon.json, such as "command": ["prove", "{file}"].',
    });
  }
  if (!files) {
    throw new GorgonError('The command runner cannot tell which files are tests.', {
      hint: 'Add "files" to gorgon.json, such as "files": ["t/**/*.t"].',
    });
  }
  return { files: files.map((file) => ({ file })), searched: [] };
}

export const commandRunner: Runner = {
  name: 'command',
  detect: () => false,
  list,
  launch: () => ({ worker: [process.execPath, builtFile('runners/command/worker.entry.mjs')] }),
  reproduce: ({ suite, cwd, path }) =>
    fillPlaceholders(suite.command ?? [], commandPath(path, cwd), 'junit.xml'),
  workerEnv: () => ({}),
};
