// The Vitest runner. list.entry.ts runs on the originator, finds the files, and chooses one of two layouts.
//
// Usually shared-host.entry.ts is the host: one Vitest for a listener, with the workers as objects inside it.
// For thread pools, browsers, custom pools and unknown versions, each worker is a process with its own Vitest
// (worker.entry.ts), and setup-host.entry.ts is the host if there is global set-up.
//
// In both, worker.ts gives one file at a time to Vitest's own pool. On the originator, coverage.entry.ts makes
// the coverage report, and reporters.entry.ts runs the project's reporters.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Suite } from '../../protocol/job.ts';
import { reportInChild } from '../coverage/report-in-child.ts';
import { listInChild } from '../list-in-child.ts';
import { installedCommand, nodeCommand } from '../node-command.ts';
import { reportersInChild } from '../reporters/in-child.ts';
import { packageProgram, withoutOptions, withoutPaths } from '../reproduce.ts';
import type { Command, Runner } from '../runner.ts';
import { argsFromScript } from './arguments.ts';
import { suiteData } from './suite-data.ts';

const CONFIG_FILES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map(
  (extension) => `vitest.config.${extension}`,
);

const standby = { entry: 'runners/vitest/standby.entry.mjs', framework: 'vitest' };

function entryCommand(suite: Suite, entry: string): Command {
  return nodeCommand(suite, `runners/vitest/${entry}.entry.mjs`);
}

export const vitestRunner: Runner = {
  name: 'vitest',
  language: 'javascript',
  traces: 'all',
  shims: { node: ['*/vitest', '*/vitest.mjs'] },
  detect: (folder, manifest) =>
    'vitest' in { ...manifest.dependencies, ...manifest.devDependencies } ||
    CONFIG_FILES.some((name) => existsSync(join(folder, name))),
  fromScript: argsFromScript,
  list: (request) => listInChild(entryCommand(request.suite, 'list'), request, standby),
  nativeCommand: installedCommand('vitest'),
  launch(suite) {
    const { shared, globalSetup } = suiteData(suite);
    if (shared) return { host: entryCommand(suite, 'shared-host'), worker: 'from-host', standby };
    return {
      host: globalSetup ? entryCommand(suite, 'setup-host') : undefined,
      worker: entryCommand(suite, 'worker'),
      standby,
    };
  },
  runsAlone: (suite, project = '') => suiteData(suite).serial.includes(project),
  reproduce: ({ suite, cwd, path, project }) => [
    ...packageProgram(suite, 'vitest'),
    'run',
    path,
    ...withoutPaths(
      withoutOptions(suite.args, /^--(?:reporter|output-?file(?:\..+)?)$/i).filter(
        (word, at) => at > 0 || !['run', 'related'].includes(word),
      ),
      cwd,
      ['--run', '--globals'],
    ),
    ...(project ? [`--project=${project}`] : []),
  ],
  coverage: { report: (request) => reportInChild(entryCommand(request.question.suite, 'coverage'), request) },
  reporters: reportersInChild(({ question }) => entryCommand(question.suite, 'reporters')),
  workerEnv: (workerId) => ({ VITEST_POOL_ID: String(workerId), VITEST_WORKER_ID: String(workerId) }),
};
