import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { reportInChild } from '../coverage/report-in-child.ts';
import { listInChild } from '../list-in-child.ts';
import { packageProgram, withoutPaths } from '../native.ts';
import type { Command, Runner } from '../runner.ts';
import { argumentsForOneFile, honouredArguments, refusedArgument } from './arguments.ts';
import type { SuiteData } from './shapes.ts';

const CONFIG_ENDINGS = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts', 'json'];

function command(suite: Suite, entry: string): Command {
  return [process.execPath, ...suite.nodeArgs, builtFile(`runners/jest/${entry}.entry.mjs`)];
}

export const jestRunner: Runner = {
  name: 'jest',
  detect: (folder, manifest) =>
    [manifest, manifest.dependencies, manifest.devDependencies].some((keys) => keys && 'jest' in keys) ||
    CONFIG_ENDINGS.some((ending) => existsSync(join(folder, `jest.config.${ending}`))),
  fromScript: ([program = '', ...words]) =>
    /^jest(\.js)?$/.test(basename(program)) ? honouredArguments(words) : undefined,
  async list(request) {
    const refused = refusedArgument(request.suite.args);
    if (refused)
      throw new GorgonError(`Gorgon cannot run Jest with ${refused.word}.`, { hint: refused.hint });
    return listInChild(command(request.suite, 'list'), request);
  },
  launch: (suite) =>
    (suite.data as SuiteData).mode === 'warm'
      ? { host: command(suite, 'host'), worker: command(suite, 'worker') }
      : { worker: command(suite, 'cli-worker') },
  reproduce: ({ suite, cwd, path }) => [
    ...packageProgram(suite, 'jest'),
    ...withoutPaths(argumentsForOneFile(suite.args), cwd),
    '--runTestsByPath',
    path,
  ],
  coverage: { report: (request) => reportInChild(command(request.question.suite, 'coverage'), request) },
  workerEnv: (workerId) => ({ JEST_WORKER_ID: String(workerId) }),
};
