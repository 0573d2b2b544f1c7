// Preloaded into each Node program that the test script starts, other than a known framework. It takes the
// shims away from tests, keeps them in front of package managers, and catches a Jest that is run as a
// library.
import { appendFileSync, existsSync } from 'node:fs';
import Module from 'node:module';
import { relative } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { foldersUp } from '../../../base/fs/folders-up.ts';
import { isInside } from '../../../project/paths.ts';
import {
  MULTIPLEXERS,
  OTHER_FRAMEWORKS,
  runOnce,
  shortName,
  TEST_FILE,
} from '../../../project/script/programs.ts';
import { bypassCache } from './bypass-cache.ts';
import { catchJest } from './catch-jest.ts';
import { exitIfIdle } from './idle-wrapper.ts';
import { isCaptured, streamName } from './output.ts';
import { leave, OUTPUT_VARIABLE, type NativeProgram, type ShimSettings } from './settings.ts';
import { skipCoverage } from './skip-coverage.ts';

/** They start Node by its full path, or put its folder first on PATH. */
const USES_EXEC_PATH = /^(?:yarn|yarnpkg|corepack|nx|lerna|react-scripts|kcd-scripts)$/;
/** The scripts of react-scripts, and Nx's daemon, which may outlive the shims. */
const KEEPS_EXEC_PATH = /\/scripts\/|\/node_modules\/nx\/(?:dist\/)?src\//;
const TOOL_FOLDER = /^(?:scripts?|bin|tools|tasks|config)\/|(?:^|\/)(?:__)?fixtures?(?:__)?\//;
/** These run tests only with such a first argument. */
const TEST_COMMANDS: Record<string, RegExp> = { ng: /^[te]/, ember: /^[te]/, istanbul: /^(?:cov|t)/ };

const TEST_EXECUTOR =
  /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)\/.*\bexecutors\/(jest|test|vitest|cypress|playwright)\//;

const loader = Module as unknown as { _load: (request: string, ...rest: unknown[]) => unknown };

export function install(settings: ShimSettings): void {
  // The program's own forks and threads must not load this again.
  const at = process.execArgv.indexOf(`${settings.folder}/hook.cjs`);
  if (at > 0) process.execArgv.splice(at - 1, 2);
  if (!isMainThread) return;
  if (!settings.trustsAll && isCaptured(process.env) && process.env[OUTPUT_VARIABLE]) return leave(settings);

  const [, file = '', ...args] = process.argv;
  const isEval = process.execArgv.some((word) => /^(?:-[ep]+|--eval|--print)\b/.test(word)) || file === '';
  const path = relative('.', file);
  const isOwn = !isEval && !/^\.\.\/|(?:^|\/)(?:node_modules|\.yarn)\//.test(path);
  const name = isEval ? 'node' : isOwn ? path : installedName(file);
  const isFramework = OTHER_FRAMEWORKS.test(name) && (TEST_COMMANDS[name]?.test(args[0] ?? '') ?? true);
  const isTest = isFramework || (isOwn && TEST_FILE.test(path) && !TOOL_FOLDER.test(path));
  const extra = isFramework && settings.forOthers?.cwd === process.cwd() ? settings.forOthers.args : [];
  const program: NativeProgram = {
    pid: process.pid,
    name,
    cwd: process.cwd(),
    isTest,
    tookArguments: extra.length > 0,
  };
  if (isTest && isUnchosen(settings)) process.exit(0);
  record(program, settings);
  process.on('exit', (exitCode) => record({ ...program, exitCode }, settings));
  if (name === 'c8' || name === 'nyc') {
    if (settings.listing) skipCoverage(name, file, () => record({ ...program, isTest: true }, settings));
    else exitIfIdle(settings);
  }

  if (isTest) {
    if (settings.listing) process.exit(0);
    if (isFramework) process.argv.splice(2, Infinity, ...runOnce(name, args), ...extra);
    return leave(settings);
  }
  if (settings.caches && settings.caches !== 'all') bypassCache(name, settings);
  if (isMultiplexer(name, args)) Reflect.deleteProperty(process.env, OUTPUT_VARIABLE);
  else process.env[OUTPUT_VARIABLE] ??= isCaptured(process.env) ? 'none' : streamName(1);
  if (file.endsWith('/run-executor.js')) catchExecutor(settings, process.execPath);
  else catchJest(settings);
  if (USES_EXEC_PATH.test(name) && !KEEPS_EXEC_PATH.test(file)) process.execPath = `${settings.folder}/node`;
}

/** Nx's forks, which run its executors and plugins, count as Nx. */
const installedName = (file: string): string => (file.includes('/node_modules/nx/') ? 'nx' : shortName(file));

/** Whether this program's package has none of the run's paths. */
function isUnchosen({ chosen }: ShimSettings): boolean {
  const folder = chosen && foldersUp(process.cwd()).find((each) => existsSync(`${each}/package.json`));
  return Boolean(folder && chosen.every((path) => !isInside(path, folder) && !isInside(folder, path)));
}

function record(program: NativeProgram, { log }: ShimSettings): void {
  try {
    appendFileSync(log, `${JSON.stringify(program)}\n`);
  } catch {
    // The program may be another user's, or sandboxed. The summary then does not name it.
  }
}

function isMultiplexer(name: string, args: string[]): boolean {
  const matches = (pattern: string, word: string): boolean => {
    const [start = '', end] = pattern.split('*');
    return end === undefined ? word === start : word.startsWith(start) && word.endsWith(end);
  };
  const patterns = Object.hasOwn(MULTIPLEXERS, name) ? MULTIPLEXERS[name] : undefined;
  return patterns?.some((pattern) => ['', ...args].some((word) => matches(pattern, word))) ?? false;
}

/**
 * Nx's executors such as `@nx/jest:jest` run their framework in their own process, so those tests run
 * natively.
 */
function catchExecutor(settings: ShimSettings, execPath: string): void {
  const load = loader._load;
  loader._load = function (request, ...rest) {
    const [, plugin, executor] = TEST_EXECUTOR.exec(request) ?? [];
    if (plugin) {
      loader._load = load;
      process.execPath = execPath;
      const name = `${plugin}:${executor}`;
      record({ pid: process.pid, name, cwd: process.cwd(), isTest: true, tookArguments: false }, settings);
      if (settings.listing) process.exit(0);
      leave(settings);
    }
    return load.call(this, request, ...rest);
  };
}
