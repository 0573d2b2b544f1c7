import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { c8 } from '../coverage/c8.ts';
import { listInChild } from '../list-in-child.ts';
import { packageProgram, withoutPaths } from '../native.ts';
import type { Command, Runner } from '../runner.ts';
import { mochaData } from './data.ts';
import { argsFromScript } from './script.ts';

const CONFIG_FILES = ['cjs', 'js', 'mjs', 'yaml', 'yml', 'jsonc', 'json'].map((form) => `.mocharc.${form}`);

/** The entries are CommonJS, so that tests have a `require.main` and no module loader of theirs sees ours. */
function command(suite: Suite, entry: string): Command {
  const nodeArgs = [...suite.nodeArgs, ...mochaData(suite.data).nodeArgs];
  return [process.execPath, ...nodeArgs, builtFile(`runners/mocha/${entry}.entry.cjs`)];
}

export const mochaRunner: Runner = {
  name: 'mocha',
  detect: (folder, manifest) =>
    'mocha' in { ...manifest, ...manifest.dependencies, ...manifest.devDependencies } ||
    CONFIG_FILES.some((name) => existsSync(join(folder, name))),
  fromScript: argsFromScript,
  list: (request) => listInChild(command(request.suite, 'list'), request),
  launch: (suite, _cwd, solo) => {
    const { needsHost, viaCli } = mochaData(suite.data);
    if (viaCli) return { worker: [process.execPath, builtFile('runners/mocha/cli-worker.entry.cjs')] };
    return {
      // Under --parallel, too, Mocha keeps its global fixtures in a process of their own.
      host: needsHost && !(solo && suite.files !== undefined) ? command(suite, 'host') : undefined,
      worker: command(suite, 'worker'),
      // Loaded again, a file would lack the tests that its cached imports declare.
      freshForRetry: true,
    };
  },
  reproduce: ({ suite, cwd, path }) => [
    ...packageProgram(suite, 'mocha'),
    path,
    ...withoutPaths(suite.args, cwd, ['--recursive', '--exit', '--check-leaks', '--parallel', '--bail']),
  ],
  coverage: { ...c8, coversTeardown: true },
  workerEnv: (workerId) => ({ MOCHA_WORKER_ID: String(workerId) }),
};
