import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import { TRACE_VARIABLE } from '../../protocol/trace.ts';
import { observedEnv } from '../trace/preload.ts';
import { lastOption, nodeMajor, optionWords, readArguments, tsxEnv, wordsForNode } from './arguments.ts';
import { CONTEXT, HANDLE } from './channel.ts';

export interface FileCommand {
  /** Node's arguments, up to the file. */
  args: string[];
  env: NodeJS.ProcessEnv;
  /** Before Node 24, `--test-timeout` is for a whole file and the parent process enforces it. */
  timeoutMs: number | undefined;
  updatesSnapshots: boolean;
  /** It starts with the cache's observer. */
  isObserved: boolean;
}

const PROBE = `process[Symbol.for('${HANDLE}')]`;

/** How each test file of a suite is started. */
export function fileCommand(suite: Suite, base: NodeJS.ProcessEnv): FileCommand {
  const { options } = readArguments([...suite.nodeArgs, ...suite.args]);
  const inherited = readArguments(optionWords(base));
  const all = [...inherited.options, ...options];
  const env: NodeJS.ProcessEnv = { ...base, ...tsxEnv(options), NODE_TEST_CONTEXT: CONTEXT };
  // Only the worker knows which Node the project runs on.
  if (nodeMajor() >= 24) env.NODE_TEST_WORKER_ID = base.GORGON_WORKER_ID;
  if (inherited.dropped.length > 0) {
    env.NODE_OPTIONS = [...wordsForNode(inherited.options), ...inherited.paths].join(' ');
  }
  const isConfined = lastOption(all, '--permission', '--experimental-permission') !== undefined;
  const isObserved = Boolean(env[TRACE_VARIABLE]) && !isConfined;
  const folder = builtFile('runners/node/');
  const args = [
    `--require=${folder}probe.entry.cjs`,
    // A data: URL needs no file system, which a test may have mocked by the time Node loads the reporter.
    `--test-reporter=data:text/javascript,export default ${PROBE}.reporter()`,
    ...wordsForNode(options, '--test-global-setup'),
    ...(isConfined ? [`--allow-fs-read=${folder}*`] : []),
    // Any --import changes how Node loads a CommonJS file, so we add one only beside the project's own.
    lastOption(all, '--import')
      ? `--import=data:text/javascript,${PROBE}.started()`
      : `--require=${folder}started.entry.cjs`,
  ];
  const timeoutMs = Number(lastOption(all, '--test-timeout')?.value);
  return {
    args,
    env: isObserved ? observedEnv(env) : env,
    isObserved,
    timeoutMs: nodeMajor() < 24 && timeoutMs > 0 ? timeoutMs : undefined,
    updatesSnapshots: lastOption(all, '--test-update-snapshots') !== undefined,
  };
}
