// The slower fallback for a Mocha whose internals are unknown. It runs Mocha's own CLI, with cli-reporter.ts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeTempFolder } from '../../base/process/scratch.ts';
import type { Suite } from '../../protocol/job.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { Exit, FileEnd } from '../../protocol/worker.ts';
import type { Listing } from '../runner.ts';
import { findMocha, mochaBinary, type Options } from './api.ts';
import { refuseOptions } from './arguments.ts';
import { serialOption } from './options.ts';
import type { SuiteData } from './suite-data.ts';

/** Tells the reporter where to write, and which file to keep. The reporter removes it. */
export const REQUEST_VARIABLE = 'GORGON_MOCHA_REQUEST';

export interface CliRequest {
  answerFile: string;
  cwd: string;
  /** The test file to run. Absent when listing. */
  file?: string;
}

export type CliAnswer =
  | { stage: 'listed'; files: string[]; options: Options }
  | { stage: 'loaded' }
  | { stage: 'ended'; tests: TestResult[]; errors: string[] };

async function runCli(suite: Suite, file: string | undefined): Promise<{ answer?: CliAnswer; exit: Exit }> {
  const folder = makeTempFolder('gorgon-mocha-');
  const request: CliRequest = { answerFile: join(folder, 'answer.json'), cwd: process.cwd(), file };
  writeFileSync(request.answerFile, '{}');
  const reporter = join(dirname(require.main?.filename ?? ''), 'cli-reporter.entry.cjs');
  const own = ['--reporter', reporter, '--exit', '--no-parallel', '--no-watch', '--no-fail-zero'];
  const args = [mochaBinary(findMocha(process.cwd())), ...(file ? [file] : []), ...suite.args, ...own];
  const env = { ...process.env, [REQUEST_VARIABLE]: JSON.stringify(request) };
  try {
    const child = spawn(process.execPath, [...suite.nodeArgs, ...args], { env, stdio: 'inherit' });
    const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
    const answer = JSON.parse(readFileSync(request.answerFile, 'utf8')) as CliAnswer | { stage?: undefined };
    return { answer: answer.stage ? answer : undefined, exit: { code, signal } };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function listViaCli(suite: Suite, chosen: string[] | undefined): Promise<Listing> {
  const { version } = findMocha(process.cwd());
  if (suite.args.some((word) => /^(?:-R|--reporter)(?:=|$)/.test(word)))
    return { files: [], searched: [], native: `Gorgon cannot run the reporters of Mocha ${version}.` };
  const { answer, exit } = await runCli(suite, undefined);
  // When this process writes no answer, the originator shows what Mocha printed as the reason.
  if (answer?.stage !== 'listed') return process.exit(exit.code || 1);
  refuseOptions(answer.options);
  const data: SuiteData = { nodeArgs: [], needsHost: false, viaCli: true, chosen: false };
  return {
    files: (chosen ?? answer.files).map((file) => ({ file })),
    searched: ["Mocha's spec"],
    data,
    serial: serialOption({}, suite.args),
    unrunReporters: [{ name: "in Mocha's config, if any", why: 'Gorgon uses its own with this Mocha.' }],
    warnings: [
      `Gorgon cannot keep Mocha ${version} warm, so Mocha starts anew for each file, root hooks and global fixtures included. This is slower; a newer Gorgon may mend it.`,
    ],
  };
}

export async function runViaCli(suite: Suite, file: string): Promise<FileEnd & { tests?: TestResult[] }> {
  const { answer, exit } = await runCli(suite, file);
  if (answer?.stage !== 'ended') {
    if (answer || exit.signal) return { crash: exit };
    return { errors: ['Mocha could not load the tests. Its output says why.'], noRetry: 'load-error' };
  }
  const { tests, errors } = answer;
  const unexplained =
    exit.code !== 0 && errors.length === 0 && tests.every(({ status }) => status !== 'failed');
  return { tests, errors: unexplained ? ['Mocha failed after the tests. Its output says why.'] : errors };
}
