// The Mocha runner. list.ts runs on the originator, and finds the files as Mocha's CLI would. On a listener,
// host.ts runs the global fixtures, and is started only if a `--require` module may export some. Each worker
// (worker.ts) loads the whole suite, as Mocha does, and then runs one file's tests at a time. Each
// file's events are saved by recording.ts, for reporters.ts to replay on the originator. Each
// `*.entry.cts` only starts the module of the same name.
//
// internals.ts has every use of Mocha's private API. For a Mocha that lacks it, cli-worker.entry.cts starts
// Mocha's CLI for each file, through cli-fallback.ts.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { c8 } from '../coverage/c8.ts';
import { listInChild } from '../list-in-child.ts';
import { installedCommand, nodeCommand } from '../node-command.ts';
import { reportersInChild } from '../reporters/in-child.ts';
import { packageProgram, withoutOptions, withoutPaths } from '../reproduce.ts';
import type { Command, Runner } from '../runner.ts';
import { argsFromScript } from './arguments.ts';
import { suiteData } from './suite-data.ts';

const CONFIG_FILES = ['cjs', 'js', 'mjs', 'yaml', 'yml', 'jsonc', 'json'].map(
  (extension) => `.mocharc.${extension}`,
);

/** The entries are CommonJS, so that tests have a `require.main` and no module loader of theirs sees ours. */
function entryCommand(suite: Suite, entry: string): Command {
  const nodeArgs = [...suite.nodeArgs, ...suiteData(suite).nodeArgs];
  return nodeCommand(suite, `runners/mocha/${entry}.entry.cjs`, nodeArgs);
}

export const mochaRunner: Runner = {
  name: 'mocha',
  language: 'javascript',
  traces: 'all',
  shims: { node: ['*/mocha', '*/_mocha', '*/mocha.js'] },
  detect: (folder, manifest) =>
    'mocha' in { ...manifest, ...manifest.dependencies, ...manifest.devDependencies } ||
    CONFIG_FILES.some((name) => existsSync(join(folder, name))),
  fromScript: argsFromScript,
  list: (request) => listInChild(entryCommand(request.suite, 'list'), request),
  nativeCommand: installedCommand('mocha'),
  launch: (suite, _cwd, solo) => {
    const { needsHost, viaCli } = suiteData(suite);
    if (viaCli) return { worker: [process.execPath, builtFile('runners/mocha/cli-worker.entry.cjs')] };
    return {
      // Under --parallel, too, Mocha keeps its global fixtures in a process of their own.
      host: needsHost && !(solo && suite.files !== undefined) ? entryCommand(suite, 'host') : undefined,
      worker: entryCommand(suite, 'worker'),
      // Loaded again, a file would lack the tests that its cached imports declare.
      freshForRetry: true,
    };
  },
  reproduce: ({ suite, cwd, path }) => [
    ...packageProgram(suite, 'mocha'),
    path,
    ...withoutPaths(withoutOptions(suite.args, /^(?:-[RO]|--reporter(?:-options?)?)$/), cwd, [
      '--recursive',
      '--exit',
      '--check-leaks',
      '--parallel',
      '--bail',
    ]),
  ],
  coverage: { ...c8, coversTeardown: true },
  measures: 'worker',
  soloShowsId: true,
  reporters: reportersInChild(({ question }) => entryCommand(question.suite, 'reporters')),
  workerEnv: (workerId) => ({ MOCHA_WORKER_ID: String(workerId) }),
};
