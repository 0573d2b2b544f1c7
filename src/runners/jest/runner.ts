// The Jest runner. list.entry.ts runs on the originator, and lets Jest's own command line choose the files.
// On each listener, host.entry.ts reads the config, builds the module map and runs global set-up, and writes
// what the workers need to a file. Each worker (worker.entry.ts) keeps Jest loaded and runs one file at a
// time in a fresh sandbox. coverage.entry.ts makes the coverage report on the originator.
//
// internals.ts has every use of Jest's private API. For a Jest that lacks it there is no host, and
// cli-worker.entry.ts starts Jest's command line for each file.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { reportInChild } from '../coverage/report-in-child.ts';
import { listInChild } from '../list-in-child.ts';
import { packageProgram, withoutPaths } from '../reproduce.ts';
import type { Command, Runner } from '../runner.ts';
import { argumentsForOneFile, honouredArguments, refusedArgument } from './arguments.ts';
import type { SuiteData } from './suite-data.ts';

const CONFIG_EXTENSIONS = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts', 'json'];

function entryCommand(suite: Suite, entry: string): Command {
  return [process.execPath, ...suite.nodeArgs, builtFile(`runners/jest/${entry}.entry.mjs`)];
}

export const jestRunner: Runner = {
  name: 'jest',
  language: 'javascript',
  shims: { node: ['*/jest', '*/jest.js'] },
  detect: (folder, manifest) =>
    [manifest, manifest.dependencies, manifest.devDependencies].some((keys) => keys && 'jest' in keys) ||
    CONFIG_EXTENSIONS.some((extension) => existsSync(join(folder, `jest.config.${extension}`))),
  fromScript: ([program = '', ...words]) =>
    /^jest(\.js)?$/.test(basename(program)) ? honouredArguments(words) : undefined,
  async list(request) {
    const refused = refusedArgument(request.suite.args);
    if (refused)
      throw new GorgonError(`Gorgon cannot run Jest with ${refused.word}.`, { hint: refused.hint });
    return listInChild(entryCommand(request.suite, 'list'), request);
  },
  launch: (suite) =>
    (suite.data as SuiteData).mode === 'warm'
      ? { host: entryCommand(suite, 'host'), worker: entryCommand(suite, 'worker') }
      : { worker: entryCommand(suite, 'cli-worker') },
  reproduce: ({ suite, cwd, path }) => [
    ...packageProgram(suite, 'jest'),
    ...withoutPaths(argumentsForOneFile(suite.args), cwd),
    '--runTestsByPath',
    path,
  ],
  coverage: { report: (request) => reportInChild(entryCommand(request.question.suite, 'coverage'), request) },
  workerEnv: (workerId) => ({ JEST_WORKER_ID: String(workerId) }),
};
