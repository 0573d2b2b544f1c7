// The one rule for how hosts and workers end: when told to stop, each finishes its teardown and exits with
// code 0. Any other end fails the run, unless Gorgon caused it or the work that it cut off runs again.
import { TIMED_OUT, within } from '../../base/async/async.ts';
import { describeExit } from '../../base/process/exit.ts';
import { lastLines } from '../../base/text/text.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Aside, Gone, Peer } from './runner-process.ts';

export interface Stopping {
  peer: Peer;
  /** For messages, such as `A jest worker`. */
  what: string;
  /** For a process that has ended unasked, such as `after it had finished a.test.js`. */
  when: string;
  /** For its teardown, and again for its exit handlers. */
  limitMs: number;
  tell: (aside: Aside) => void;
}

export function describeGone({ exit, cause }: Gone): string {
  return cause ?? describeExit(exit);
}

export function withOutput(message: string, output: string): string {
  return `${message}\n${lastLines(output, LIMITS.crashLines)}`.trimEnd();
}

export async function discard(peer: Peer): Promise<void> {
  await peer.kill();
  peer.log.close();
}

/** Stops a process, or finds it dead, and judges its end. What a clean one leaves running ends with the job. */
export async function stopAndJudge(stopping: Stopping): Promise<void> {
  const { peer, what, tell } = stopping;
  if (peer.killed || peer.excused) return discard(peer);
  const fault = await faultOf(stopping);
  if (fault === undefined) return peer.log.close();
  tell({ type: 'problem', message: withOutput(`${what} ${fault}.`, peer.lastWords()) });
  await discard(peer);
}

async function faultOf({ peer, when, limitMs }: Stopping): Promise<string | undefined> {
  if (peer.isEnding) {
    const gone = await within(limitMs, peer.ended);
    return `${gone === TIMED_OUT ? 'closed its link to Gorgon' : describeGone(gone)} ${when}`;
  }
  peer.send({ type: 'stop' });
  const closed = await within(limitMs, closes(peer));
  if (closed === TIMED_OUT) return `had not finished its teardown after ${limitMs / 1000} s`;
  const gone = await within(limitMs, peer.ended);
  if (gone === TIMED_OUT) return `had not exited ${limitMs / 1000} s after its teardown`;
  if (!closed) return `${describeGone(gone)} before its teardown had finished`;
  return gone.exit.code === 0 ? undefined : `${describeGone(gone)} as it ended`;
}

async function closes(peer: Peer): Promise<boolean> {
  for (;;) {
    const { type } = await peer.next();
    if (type === 'closed' || type === 'gone') return type === 'closed';
  }
}
