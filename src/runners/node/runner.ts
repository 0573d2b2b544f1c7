// The node:test runner. It lists without a child process: discovery.ts searches as `node --test` would. The
// host (host.entry.ts) is started only for `--test-global-setup`. Each worker (worker.entry.ts) starts a new
// Node process for each file, as `node --test` does. probe.ts is preloaded there, and sends node:test's
// events to the worker (reporter.ts, channel.ts), where results.ts turns them into the file's result.
import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { builtFile } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Launch, Listing, ListRequest, Runner } from '../runner.ts';
import {
  isHonoured,
  lastOption,
  nodeMajor,
  optionWords,
  readArguments,
  serialOption,
  splitAsNode,
  wordsForNode,
  type Option,
} from './arguments.ts';
import { globalSetupOf, withConfigFile } from './config-file.ts';
import { isCoverageOption, nodeCoverage, thresholdOptions, type Thresholds } from './coverage.ts';
import { detect } from './detect.ts';
import { discover, type Found } from './discovery.ts';
import { judgingReporter, unrunReporters } from './reporters.ts';

/** What the tsx command gives Node when it has no path and Node takes globs. */
const TSX_GLOB = '**/{test,test/**/*,test-*,*[-._]test}.?(c|m)@(t|j)s';

function argsFromScript([program = '', ...words]: string[]): ReturnType<NonNullable<Runner['fromScript']>> {
  const tsx = basename(program) === 'tsx';
  if (!tsx && basename(program) !== 'node') return undefined;
  const args = tsx ? ['--import', 'tsx', '--enable-source-maps'] : [];
  const dropped: string[] = [];
  const { options, paths } = splitAsNode(words);
  if (!lastOption(options, '--test') || lastOption(options, '--help', '-h', '--version', '-v'))
    return undefined;
  for (const option of options.filter(({ name }) => name !== '--test'))
    (isHonoured(option) || isCoverageOption(option) ? args : dropped).push(...option.words);
  args.push(...paths.map((path) => (path.startsWith('-') ? `./${path}` : path)));
  if (tsx && paths.length === 0 && nodeMajor() >= 22) args.push(TSX_GLOB);
  return { args, dropped };
}

async function list({ suite, cwd, env, files }: ListRequest): Promise<Listing> {
  const { options, dropped, paths } = readArguments([...suite.nodeArgs, ...suite.args]);
  checkOptions(options, cwd);
  const inherited = readArguments(optionWords(env));
  const found: Found = files
    ? { files, searched: [] }
    : discover(paths, [...inherited.options, ...options], cwd);
  const thresholds = thresholdOptions(
    withConfigFile([...inherited.options, ...inherited.dropped, ...options, ...dropped], cwd),
  );
  if (thresholds) checkOptions(thresholds, cwd);
  const data: Thresholds | undefined = thresholds && {
    args: wordsForNode(thresholds),
    withC8: Boolean(suite.coverage),
  };
  const fromScript = readArguments(suite.dropped ?? []).dropped;
  const unused = [...inherited.dropped, ...fromScript, ...dropped];
  const judge = judgingReporter(unused, cwd);
  if (judge) {
    const native = `The reporter ${judge} may fail the run, and needs all results in one process.`;
    return { files: [], searched: [], native };
  }
  const serial = serialOption(
    withConfigFile([...inherited.dropped, ...options, ...fromScript, ...dropped], cwd),
  );
  const ignored = [...inherited.dropped, ...dropped].filter(
    (option) => !thresholds?.includes(option) && !(serial && option.name === '--test-concurrency'),
  );
  return {
    files: found.files.map((file) => ({ file })),
    searched: found.searched,
    mayBeEmpty: found.mayBeEmpty,
    serial: serial && `${serial.name}=${serial.value}`,
    data,
    coverage: data && true,
    unrunReporters: unrunReporters(unused),
    warnings: [...new Set(ignored.map(whyDropped))],
  };
}

/** With `--version`, Node checks its options and runs nothing. */
function checkOptions(options: Option[], cwd: string): void {
  if (options.length === 0) return;
  const words = wordsForNode(options, '--env-file');
  const { status, stderr } = spawnSync(process.execPath, ['--version', '--test', ...words], {
    cwd,
    encoding: 'utf8',
  });
  if (status === 0) return;
  const reason = stderr.replaceAll(`${process.execPath}: `, '').trim();
  throw new GorgonError(`Node ${process.versions.node} refuses the tests' arguments: ${reason}`, {
    hint: 'Correct them, or run Gorgon with the version of Node that the project uses.',
  });
}

function whyDropped({ name, words }: Option): string {
  if (name.includes('coverage'))
    return "Node's built-in coverage options are ignored where they judge no threshold. Use --coverage, which measures with c8.";
  if (name === '--test-shard') return `${words.join(' ')} is ignored: Gorgon runs every file.`;
  if (name === '--test-concurrency') return `${words.join(' ')} is ignored: use --workers or "max_workers".`;
  return `${words.join(' ')} is ignored: Gorgon runs each file once, in its own process, and reports itself.`;
}

function launch(suite: Suite, cwd: string): Launch {
  const { options } = readArguments([...suite.nodeArgs, ...suite.args]);
  const worker: Launch['worker'] = [process.execPath, builtFile('runners/node/worker.entry.mjs')];
  if (globalSetupOf(options, cwd) === undefined) return { worker };
  const words = wordsForNode(options, '--test-global-setup', '--import');
  return { worker, host: [process.execPath, ...words, builtFile('runners/node/host.entry.mjs')] };
}

export const nodeRunner: Runner = {
  name: 'node',
  language: 'javascript',
  traces: 'host',
  shims: { node: ['--test'] },
  detect,
  fromScript: argsFromScript,
  list,
  launch,
  reproduce({ suite, path }) {
    const { options } = readArguments([...suite.nodeArgs, ...suite.args]);
    // From Node 22 on, a path is a glob.
    const operand = nodeMajor() >= 22 ? path.replaceAll(/[[*?({]/g, '[$&]') : path;
    return ['node', '--test', ...options.flatMap(({ words }) => words), operand];
  },
  nativeCommand(suite, _cwd, _env, chosen = []) {
    const { options, paths } = splitAsNode([...suite.nodeArgs, ...(suite.dropped ?? []), ...suite.args]);
    const words = options.flatMap((option) => (option.name.startsWith('--watch') ? [] : option.words));
    return [process.execPath, '--test', ...words, ...(chosen.length > 0 ? chosen : paths)];
  },
  coverage: nodeCoverage,
  measures: 'children',
  workerEnv: () => ({}),
};
