import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { listInChild } from '../list-in-child.ts';
import { packageProgram, withoutPaths } from '../native.ts';
import type { Command, Runner } from '../runner.ts';
import { argsFromScript } from './arguments.ts';

const CONFIG_FILES = ['ts', 'js', 'mts', 'mjs', 'cts', 'cjs'].map((form) => `playwright.config.${form}`);

function command(suite: Suite, entry: string): Command {
  return [process.execPath, ...suite.nodeArgs, builtFile(`runners/playwright/${entry}.entry.mjs`)];
}

export const playwrightRunner: Runner = {
  name: 'playwright',
  detect: (folder, manifest) =>
    '@playwright/test' in { ...manifest.dependencies, ...manifest.devDependencies } ||
    CONFIG_FILES.some((name) => existsSync(join(folder, name))),
  fromScript: argsFromScript,
  list: (request) => listInChild(command(request.suite, 'list'), request),
  launch: (suite) => ({ host: command(suite, 'host'), worker: 'from-host', freshForRetry: true }),
  reproduce: ({ suite, cwd, path, project }) => [
    ...packageProgram(suite, 'playwright'),
    'test',
    // Playwright reads a path as a regular expression.
    path.replaceAll(/[$()*+?[\\\]^{|}]/g, '\\$&'),
    ...withoutPaths(suite.args, cwd),
    ...(project ? [`--project=${project}`] : []),
  ],
  workerEnv: (workerId) => ({ TEST_PARALLEL_INDEX: String(workerId - 1) }),
};
