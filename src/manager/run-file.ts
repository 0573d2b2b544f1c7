import { createHash } from 'node:crypto';
import { TIMED_OUT, unlessAborted, within } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { LIMITS } from '../base/limits.ts';
import { describeExit } from '../base/process/describe-exit.ts';
import { lastLines } from '../base/text/text.ts';
import type { FileResult, TestResult } from '../protocol/results.ts';
import type { FileEnd, FileToRun } from '../protocol/worker.ts';
import type { Ended } from './pool/runner-process.ts';
import { StartupCrash } from './pool/starting.ts';
import { describeEnd, withOutput } from './pool/stopping.ts';
import type { Worker } from './pool/worker-pool.ts';

const OUT_OF_MEMORY = /heap out of memory|ERR_WORKER_OUT_OF_MEMORY|\bNoMemoryError\b|\bMemoryError\b/;

/** A worker died or hung between two files. That fails the run, and the next file gets a new one. */
export class IdleCrash extends StartupCrash {}

export type FileOutcome =
  /** With `replace`, the worker is alive but must run nothing more. */
  | { type: 'result'; result: FileResult; replace?: boolean }
  | { type: 'interrupted'; reason: string; suspect: boolean };

export interface FileRun {
  worker: Worker;
  file: FileToRun;
  timeoutMs: number;
  /** The suites in which a file has got past the project's set-up, on any of this manager's slots. */
  pastSetup: Set<number>;
  /** The path of the last file that this worker ran. */
  previous: string | undefined;
  /** Makes a text the same on every listener. */
  relocate: (text: string) => string;
  signal: AbortSignal;
}

interface Progress {
  stage: 'sent' | 'setup' | 'file';
  tests: TestResult[];
  count: number;
}

/** Runs one file on a ready worker. Throws a StartupCrash when the worker died before reaching the file. */
export async function runFile(run: FileRun): Promise<FileOutcome> {
  const { worker, timeoutMs, pastSetup } = run;
  const { proc, host } = worker;
  const progress: Progress = { stage: 'sent', tests: [], count: 0 };
  const began = performance.now();
  proc.send({ type: 'run', ...run.file });
  const end = await unlessAborted(within(timeoutMs, follow(run, progress)), run.signal);
  const base = { durationMs: Math.round(performance.now() - began), tests: progress.tests };

  if (end !== TIMED_OUT && end.type === 'done' && !end.crash) {
    pastSetup.add(worker.suite);
    const errors = [...(end.errors ?? [])];
    if (progress.count > LIMITS.testsInFile)
      errors.push(`The file has more than ${LIMITS.testsInFile} tests, which is the limit.`);
    const failed = errors.length > 0 || base.tests.some((test) => test.status === 'failed');
    const output = (end.output ?? '') + proc.log.take();
    const result = {
      status: failed ? 'failed' : 'passed',
      errors,
      output,
      noRetry: end.noRetry,
      shuffle: failed ? end.shuffle : undefined,
      split: end.split && splitting(end.split, run.relocate),
      ...base,
    } as const;
    return { type: 'result', result, replace: end.replace };
  }

  if (
    progress.stage === 'sent' &&
    run.previous &&
    !host?.gone &&
    (end === TIMED_OUT || end.type === 'gone')
  ) {
    const how = end === TIMED_OUT ? 'stopped answering' : describeEnd(end);
    throw new IdleCrash(
      withOutput(`${worker.what} ${how} after it had finished ${run.previous}.`, proc.log.take()),
    );
  }
  const said = end !== TIMED_OUT && end.type === 'done' ? end : undefined;
  if (!said) await proc.kill();
  const output = lastLines((said?.output ?? '') + proc.log.take(), LIMITS.crashLines);
  const brokenOff = (status: FileResult['status'], error: string): FileOutcome => {
    const errors = [error, ...(said?.errors ?? [])];
    const result = { ...base, status, errors, output, log: proc.log.keep(), noRetry: said?.noRetry };
    return { type: 'result', result, replace: said?.replace };
  };
  if (end === TIMED_OUT) {
    return brokenOff(
      'timed_out',
      `Still running after ${timeoutMs / 1000} s, so it was stopped. If it needs longer, raise --timeout.`,
    );
  }
  if (end.type === 'gone' && host?.gone) {
    const reason = withOutput(
      `The process that serves the workers ${describeEnd(host.gone)}.`,
      host.finalOutput(),
    );
    // An exit code is the project's own doing, which running the file again would hide.
    host.recovered = host.gone.exit.signal !== null && !worker.launch.hostJudges;
    return { type: 'interrupted', reason, suspect: !host.killed };
  }
  const how = end.type === 'gone' ? describeEnd(end) : describeExit(end.crash ?? {});
  if (progress.stage === 'sent' || (progress.stage === 'setup' && !pastSetup.has(worker.suite))) {
    throw new StartupCrash(
      withOutput(`${worker.what} ${how} in the project's set-up, before any test file.`, output),
    );
  }
  const memory = OUT_OF_MEMORY.test([output, ...(said?.errors ?? [])].join('\n'))
    ? ' It ran out of memory.'
    : '';
  // In a warm worker, what an earlier file left running can be the cause.
  const before = !said && run.previous ? ` The same worker had just run ${run.previous}.` : '';
  return brokenOff('crashed', `The process ${how} before the file had finished.${memory}${before}`);
}

function splitting(
  { timesMs, declared }: NonNullable<FileEnd['split']>,
  relocate: FileRun['relocate'],
): FileResult['split'] {
  if (timesMs && timesMs.length > LIMITS.timedPositions) return undefined;
  const outline = declared && {
    count: declared.length,
    digest: createHash('sha256')
      .update(JSON.stringify(declared.map(relocate)))
      .digest('hex'),
  };
  return { timesMs: timesMs?.map(Math.round), outline };
}

async function follow(
  { worker, pastSetup }: FileRun,
  progress: Progress,
): Promise<(FileEnd & { type: 'done' }) | Ended> {
  for (;;) {
    const message = await worker.proc.next();
    if (message.type === 'done' || message.type === 'gone') return message;
    if (message.type === 'fatal') throw new GorgonError(message.message);
    if (message.type === 'begun') progress.stage = 'file';
    if (message.type === 'stage') progress.stage = message.stage;
    if (message.type === 'stage' && message.stage === 'file') pastSetup.add(worker.suite);
    if (message.type === 'tests') {
      for (const test of message.tests) if (++progress.count <= LIMITS.testsInFile) progress.tests.push(test);
    }
  }
}
