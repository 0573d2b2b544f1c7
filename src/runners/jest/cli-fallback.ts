// The slower fallback for a Jest whose internals are unknown. It uses only Jest's documented command line.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { lastLines } from '../../base/text/text.ts';
import type { Listing } from '../runner.ts';
import type { Assertion, Installation } from './api.ts';
import { argumentsForOneFile } from './arguments.ts';
import { toReport, type FileReport } from './results.ts';
import type { SuiteData } from './suite-data.ts';

interface JsonReport {
  snapshot: { added: number; updated: number };
  testResults: { name: string; status: string; message: string; assertionResults: Assertion[] }[];
}

export function listViaCli(jest: Installation, args: string[], chosen?: string[]): Listing {
  const command = [...process.execArgv, jest.binary, '--listTests', '--json', ...args];
  const { stdout, stderr, status } = spawnSync(process.execPath, command, {
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  // The project's config may print too.
  const list = stdout.split('\n').findLast((line) => /^\[(".*")?]$/.test(line));
  if (status !== 0 || !list) throw new Error(lastLines(stdout + stderr, 20));
  const wanted = chosen && new Set(chosen);
  return {
    files: (JSON.parse(list) as string[])
      .filter((file) => wanted?.has(file) ?? true)
      .map((file) => ({ file })),
    searched: ['what jest --listTests finds'],
    data: { mode: 'cli' } satisfies SuiteData,
    warnings: [
      `Gorgon cannot keep Jest ${jest.version} warm, so it starts Jest for each file. That is slower, global set-up runs for each file, and no coverage is collected or judged.`,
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
