// How hosts and workers are waited for as they start.
import { TIMED_OUT, unlessAborted, within } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Ready } from '../../protocol/worker.ts';
import type { RunnerProcess } from './runner-process.ts';
import { describeEnd, discard, withOutput } from './stopping.ts';

/** Starts in a row that may die before the listener gives up the job. */
const START_TRIES = 3;

/** A process died while it started. That may be chance, so it is worth another try. */
export class StartupCrash extends GorgonError {}

/** A process died or hung as it loaded one of the suite's files. */
export class LoadCrash extends GorgonError {
  readonly details: { file: string; status: 'crashed' | 'timed_out'; error: string; output: string };

  constructor(details: LoadCrash['details']) {
    super(withOutput(`${details.file}: ${details.error}`, details.output));
    this.details = details;
  }
}

export interface StartLimits {
  setUpMs: number;
  /** The limit for loading one test file. */
  fileMs: number;
}

/** `what` names the process in a message. On any failure the process is ended. */
export async function awaitReady(
  proc: RunnerProcess,
  what: string,
  limits: StartLimits,
  signal: AbortSignal,
): Promise<Ready> {
  try {
    for (let file: string | undefined; ;) {
      const limitMs = file === undefined ? limits.setUpMs : limits.fileMs;
      const message = await unlessAborted(within(limitMs, proc.next()), signal);
      if (message === TIMED_OUT) throw tooSlow(proc, what, limitMs, file);
      if (message.type === 'ready') return message;
      if (message.type === 'loading') file = message.file;
      if (message.type === 'fatal')
        throw new GorgonError(withOutput(`${what} could not start: ${message.message}`, proc.log.take()));
      if (message.type !== 'gone') continue;
      const [how, output] = [describeEnd(message), proc.log.take()];
      if (file === undefined) throw new StartupCrash(withOutput(`${what} ${how} as it started.`, output));
      const error = `The process ${how} as it loaded the file.`;
      throw new LoadCrash({ file, status: 'crashed', error, output });
    }
  } catch (error) {
    await discard(proc);
    throw error;
  }
}

function tooSlow(proc: RunnerProcess, what: string, limitMs: number, file: string | undefined): GorgonError {
  const [seconds, output] = [limitMs / 1000, proc.log.take()];
  if (file !== undefined) {
    const error = `Still loading after ${seconds} s, so it was stopped. If it needs longer, raise --timeout.`;
    return new LoadCrash({ file, status: 'timed_out', error, output });
  }
  return new GorgonError(withOutput(`${what} was not ready after ${seconds} s.`, output), {
    hint: 'If its set-up needs longer, raise "timeout".',
  });
}

export async function withStartTries<T>(start: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await start();
    } catch (error) {
      if (!(error instanceof StartupCrash) || tries === START_TRIES) throw error;
    }
  }
}
