// The one rule for how hosts and workers end: when told to stop, each finishes its teardown and exits with
// code 0. Any other end fails the run, unless Gorgon caused it or the work that it cut off runs again.
import { TIMED_OUT, within } from '../../base/async/async.ts';
import { LIMITS } from '../../base/limits.ts';
import { describeExit } from '../../base/process/describe-exit.ts';
import { lastLines } from '../../base/text/text.ts';
import type { Diagnostic, Ended, RunnerProcess } from './runner-process.ts';

export interface Stopping {
  proc: RunnerProcess;
  /** Its name in messages, such as `A jest worker`. */
  what: string;
  /** Ends the message for a process that has ended unasked, such as `after it had finished a.test.js`. */
  when: string;
  /** The limit for its teardown, and again for its exit handlers. */
  limitMs: number;
  tell: (diagnostic: Diagnostic) => void;
}

export function describeEnd({ exit, cause }: Ended): string {
  return cause ?? describeExit(exit);
}

export function withOutput(message: string, output: string): string {
  return `${message}\n${lastLines(output, LIMITS.crashLines)}`.trimEnd();
}

export async function discard(proc: RunnerProcess): Promise<void> {
  await proc.kill();
  proc.log.close();
}

/** Stops a process, or finds it dead, and checks its end. What a clean one leaves running ends with the job. */
export async function stopAndCheck(stopping: Stopping): Promise<void> {
  const { proc, what, tell } = stopping;
  if (proc.killed || proc.recovered) return discard(proc);
  const fault = await faultOf(stopping);
  if (fault === undefined) return proc.log.close();
  tell({ type: 'problem', message: withOutput(`${what} ${fault}.`, proc.finalOutput()) });
  await discard(proc);
}

async function faultOf({ proc, when, limitMs }: Stopping): Promise<string | undefined> {
  if (proc.isEnding) {
    const gone = await within(limitMs, proc.ended);
    return `${gone === TIMED_OUT ? 'closed its link to Gorgon' : describeEnd(gone)} ${when}`;
  }
  proc.send({ type: 'stop' });
  const closed = await within(limitMs, closes(proc));
  if (closed === TIMED_OUT) return `had not finished its teardown after ${limitMs / 1000} s`;
  const gone = await within(limitMs, proc.ended);
  if (gone === TIMED_OUT) return `had not exited ${limitMs / 1000} s after its teardown`;
  if (!closed) return `${describeEnd(gone)} before its teardown had finished`;
  return gone.exit.code === 0 ? undefined : `${describeEnd(gone)} as it ended`;
}

async function closes(proc: RunnerProcess): Promise<boolean> {
  for (;;) {
    const { type } = await proc.next();
    if (type === 'closed' || type === 'gone') return type === 'closed';
  }
}
