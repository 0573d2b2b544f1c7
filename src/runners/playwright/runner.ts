// The Playwright Test runner. list.entry.ts runs on the originator, and stops Playwright's CLI once it knows
// the files. On each listener, host.entry.ts runs one `playwright test` with its set-up, web server and
// teardown, and holds it open in between. The workers are objects in that host (worker.ts). Each has a copy
// of Playwright's dispatcher (dispatcher.ts), which runs the tests in one of Playwright's own worker
// processes. recorder.ts saves each file's events, which reporters.entry.ts replays on the originator.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Suite } from '../../protocol/job.ts';
import { listInChild } from '../list-in-child.ts';
import { installedCommand, nodeCommand } from '../node-command.ts';
import { reportersInChild } from '../reporters/in-child.ts';
import { packageProgram, withoutOptions, withoutPaths } from '../reproduce.ts';
import type { Command, Runner } from '../runner.ts';
import { argsFromScript, REPORTER_OPTION } from './arguments.ts';
import { suiteData } from './suite-data.ts';

const CONFIG_FILES = ['ts', 'js', 'mts', 'mjs', 'cts', 'cjs'].map(
  (extension) => `playwright.config.${extension}`,
);

function entryCommand(suite: Suite, entry: string): Command {
  return nodeCommand(suite, `runners/playwright/${entry}.entry.mjs`);
}

export const playwrightRunner: Runner = {
  name: 'playwright',
  language: 'javascript',
  focusSpansFiles: true,
  shims: { node: ['*/playwright', '*playwright*/cli.js'] },
  detect: (folder, manifest) =>
    '@playwright/test' in { ...manifest.dependencies, ...manifest.devDependencies } ||
    CONFIG_FILES.some((name) => existsSync(join(folder, name))),
  fromScript: argsFromScript,
  list: (request) => listInChild(entryCommand(request.suite, 'list'), request),
  nativeCommand: installedCommand('playwright', 'test'),
  launch: (suite) => ({ host: entryCommand(suite, 'host'), worker: 'from-host', freshForRetry: true }),
  runsInTurn: (suite, project = '') => suiteData(suite).inTurn.includes(project),
  reproduce: ({ suite, cwd, path, project }) => [
    ...packageProgram(suite, 'playwright'),
    'test',
    // Playwright reads a path as a regular expression.
    path.replaceAll(/[$()*+?[\\\]^{|}]/g, '\\$&'),
    ...withoutPaths(withoutOptions(suite.args, REPORTER_OPTION), cwd),
    ...(project ? [`--project=${project}`] : []),
  ],
  reporters: reportersInChild(({ question }) => entryCommand(question.suite, 'reporters')),
  workerEnv: (workerId) => ({ TEST_PARALLEL_INDEX: String(workerId - 1) }),
};
