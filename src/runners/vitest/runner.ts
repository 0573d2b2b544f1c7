import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { reportInChild } from '../coverage/report-in-child.ts';
import { listInChild } from '../list-in-child.ts';
import { packageProgram, withoutPaths } from '../native.ts';
import type { Command, Runner } from '../runner.ts';
import { scriptArguments } from './arguments.ts';
import { layoutOf } from './layout.ts';

const CONFIG_FILES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((ending) => `vitest.config.${ending}`);

function entry(suite: Suite, name: string): Command {
  return [process.execPath, ...suite.nodeArgs, builtFile(`runners/vitest/${name}.entry.mjs`)];
}

export const vitestRunner: Runner = {
  name: 'vitest',
  detect: (folder, manifest) =>
    'vitest' in { ...manifest.dependencies, ...manifest.devDependencies } ||
    CONFIG_FILES.some((name) => existsSync(join(folder, name))),
  fromScript: scriptArguments,
  list: (request) => listInChild(entry(request.suite, 'list'), request),
  launch(suite) {
    const { shared, globalSetup } = layoutOf(suite);
    if (shared) return { host: entry(suite, 'shared-host'), worker: 'from-host' };
    return { host: globalSetup ? entry(suite, 'setup-host') : undefined, worker: entry(suite, 'worker') };
  },
  runsAlone: (suite, project = '') => layoutOf(suite).serial.includes(project),
  reproduce: ({ suite, cwd, path, project }) => [
    ...packageProgram(suite, 'vitest'),
    'run',
    path,
    ...withoutPaths(suite.args, cwd, ['--run', '--globals']),
    ...(project ? [`--project=${project}`] : []),
  ],
  coverage: { report: (request) => reportInChild(entry(request.question.suite, 'coverage'), request) },
  workerEnv: (workerId) => ({ VITEST_POOL_ID: String(workerId), VITEST_WORKER_ID: String(workerId) }),
};
