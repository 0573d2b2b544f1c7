// The slower fallback for a Jest whose internals are unknown. It uses only Jest's documented command line.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { lastLines } from '../../base/text/text.ts';
import type { Listing } from '../runner.ts';
import {
  hasCustomRunner,
  hasGlobalHooks,
  passesWithNoFiles,
  type Assertion,
  type Configs,
  type Installation,
} from './api.ts';
import { argumentsForOneFile } from './arguments.ts';
import { reportersOf } from './reporters.ts';
import { toReport, type FileReport } from './results.ts';
import { serialOption } from './serial.ts';
import type { SuiteData } from './suite-data.ts';

interface JsonReport {
  snapshot: { added: number; updated: number };
  testResults: { name: string; status: string; message: string; assertionResults: Assertion[] }[];
}

/** Older versions lack options that this file uses. */
const OLDEST_MAJOR = 24;

/** Returns the last match of `answer` in Jest's output. The project's config may print too. */
function askCli(jest: Installation, nodeArgs: string[], args: string[], answer: RegExp): unknown {
  const command = [...process.execArgv, ...nodeArgs, jest.binary, ...args];
  const { stdout, stderr, status } = spawnSync(process.execPath, command, {
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  const json = stdout.match(answer)?.at(-1);
  if (status !== 0 || !json) throw new Error(lastLines(stdout + stderr, 20));
  return JSON.parse(json);
}

/** What the suite uses that needs one run of Jest over all its files. */
function wholeRunFeature(read: Configs): string | undefined {
  if (hasGlobalHooks(read)) return 'global set-up or teardown';
  if (read.globalConfig.collectCoverage) return 'coverage';
  if (read.configs.some(hasCustomRunner)) return 'a custom runner';
  return reportersOf(read.globalConfig).reporters?.length ? 'reporters of its own' : undefined;
}

function leaveToJest({ version, major }: Installation, feature?: string): Listing {
  const remedy = major < 27 ? 'Jest 27 and later can' : 'A newer Gorgon may do it';
  const native = `Jest ${version}${feature ? ` with ${feature}` : ''} cannot be distributed. ${remedy}.`;
  return { files: [], searched: [], native };
}

export function listViaCli(
  jest: Installation,
  args: string[],
  dropped: string[],
  chosen?: string[],
): Listing {
  if (jest.major < OLDEST_MAJOR) return leaveToJest(jest);
  const preload = ['--import', new URL('cli-config.entry.mjs', import.meta.url).href];
  const read = askCli(jest, preload, [...args, '--showConfig'], /^{\n {2}"configs"[^]*?^}$/gm) as Configs;
  const feature = wholeRunFeature(read);
  if (feature) return leaveToJest(jest, feature);

  const files = askCli(jest, [], ['--listTests', '--json', ...args], /^\[(".*")?]$/gm) as string[];
  const wanted = chosen && new Set(chosen);
  return {
    files: files.filter((file) => wanted?.has(file) ?? true).map((file) => ({ file })),
    searched: ['what jest --listTests finds'],
    data: { mode: 'cli', named: args.filter((word) => files.includes(resolve(word))) } satisfies SuiteData,
    mayBeEmpty: passesWithNoFiles(jest, read.globalConfig),
    serial: serialOption(read.globalConfig, dropped),
    warnings: [
      `Gorgon cannot keep Jest ${jest.version} warm, so it starts Jest for each file. That is slower.`,
    ],
  };
}

export function runViaCli(jest: Installation, args: string[], file: string, output: string): FileReport {
  const own = [
    '--coverage=false',
    '--bail=0',
    '--forceExit',
    '--json',
    '--runTestsByPath',
    `--outputFile=${output}`,
  ];
  const command = [...process.execArgv, jest.binary, file, ...own, ...argumentsForOneFile(args)];
  rmSync(output, { force: true });
  const { status: code, signal } = spawnSync(process.execPath, command, { stdio: 'inherit' });
  if (!existsSync(output)) return { crash: { code, signal } };

  const { testResults, snapshot } = JSON.parse(readFileSync(output, 'utf8')) as JsonReport;
  // Jest gives one result for each project that has the file.
  const reports = testResults
    .filter(({ name }) => name === file)
    .map((result) =>
      toReport({ testResults: result.assertionResults, failureMessage: result.message }, false),
    );
  const tests = reports.flatMap((report) => report.tests ?? []);
  const errors = reports.flatMap((report) => report.errors ?? []);
  if (reports.length === 0) errors.push('Jest did not run this file.');
  if (code !== 0 && errors.length === 0 && tests.every((test) => test.status !== 'failed'))
    errors.push('No test of this file failed, but Jest did. Its output says why.');
  const wrote = snapshot.added + snapshot.updated > 0;
  return {
    tests,
    errors,
    noRetry: wrote ? 'wrote-snapshot' : reports.find((report) => report.noRetry)?.noRetry,
  };
}
