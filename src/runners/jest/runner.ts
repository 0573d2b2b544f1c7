// The Jest runner. list.entry.ts runs on the originator, and lets Jest's own command line choose the files.
// On each listener, host.entry.ts runs set-up.ts, which reads the config, builds the module map and runs global
// set-up. Each worker (worker.entry.ts) keeps Jest loaded and runs one file at a
// time in a fresh sandbox. On the originator, coverage.entry.ts makes the coverage report, and
// reporters.entry.ts runs the project's reporters.
//
// internals.ts and replay.ts have every use of Jest's private API. For a Jest that lacks it there is no host, and
// cli-worker.entry.ts starts Jest's command line for each file.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Suite } from '../../protocol/job.ts';
import { reportInChild } from '../coverage/report-in-child.ts';
import { listInChild } from '../list-in-child.ts';
import { installedCommand, nodeCommand } from '../node-command.ts';
import { reportersInChild } from '../reporters/in-child.ts';
import { packageProgram, withoutPaths } from '../reproduce.ts';
import type { Command, Launch, Runner } from '../runner.ts';
import { argumentsForOneFile, honouredArguments, refusedArgument, runsNoTests } from './arguments.ts';
import { asReactScriptsArguments, reactScriptsFolder } from './react-scripts.ts';
import type { SuiteData } from './suite-data.ts';

const CONFIG_EXTENSIONS = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts', 'json'];

const standby = { entry: 'runners/jest/standby.entry.mjs', framework: 'jest', env: { NODE_ENV: 'test' } };

function entryCommand(suite: Suite, entry: string): Command {
  return nodeCommand(suite, `runners/jest/${entry}.entry.mjs`);
}

function launch(suite: Suite, _cwd: string, solo: boolean): Launch {
  const data = suite.data as SuiteData;
  if (data.mode === 'cli') return { worker: entryCommand(suite, 'cli-worker') };
  // In band, tests and their environments see the globals that global set-up has made.
  const setsUpItself = solo && suite.serial && data.inBand && data.hasGlobalHooks;
  return {
    host: setsUpItself ? undefined : entryCommand(suite, 'host'),
    worker: entryCommand(suite, 'worker'),
    standby,
    // Global set-up mostly sets variables, which a worker must have from its start.
    loadsBesideHost: !data.hasGlobalHooks,
  };
}

export const jestRunner: Runner = {
  name: 'jest',
  language: 'javascript',
  traces: 'all',
  shims: { node: ['*/jest', '*/jest.js'] },
  detect: (folder, manifest) =>
    [manifest, manifest.dependencies, manifest.devDependencies].some((keys) => keys && 'jest' in keys) ||
    CONFIG_EXTENSIONS.some((extension) => existsSync(join(folder, `jest.config.${extension}`))),
  fromScript: ([program = '', ...words]) =>
    /^jest(\.js)?$/.test(basename(program)) && !words.some(runsNoTests)
      ? honouredArguments(words)
      : undefined,
  async list(request) {
    const refused = refusedArgument(request.suite.args);
    if (refused)
      throw new GorgonError(`Gorgon cannot run Jest with ${refused.word}.`, { hint: refused.hint });
    return listInChild(entryCommand(request.suite, 'list'), request, standby);
  },
  nativeCommand: installedCommand('jest'),
  launch,
  reproduce: ({ suite, cwd, path }) => [
    ...(reactScriptsFolder(suite.args)
      ? [...packageProgram(suite, 'react-scripts'), 'test', '--watchAll=false']
      : packageProgram(suite, 'jest')),
    ...withoutPaths(argumentsForOneFile(asReactScriptsArguments(suite.args)), cwd),
    '--runTestsByPath',
    path,
  ],
  coverage: { report: (request) => reportInChild(entryCommand(request.question.suite, 'coverage'), request) },
  measures: 'worker',
  soloShowsId: true,
  reporters: reportersInChild(({ question }) => entryCommand(question.suite, 'reporters')),
  workerEnv: (workerId) => ({ JEST_WORKER_ID: String(workerId) }),
};
