import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { TIMED_OUT, within } from '../../base/async/async.ts';
import type { Exit } from '../../protocol/worker.ts';

/** How long the pipes may stay open once the child is gone. */
const DRAIN_MS = 1000;

export interface ChildEnd extends Exit {
  /** A process that the child started outlived it, and still holds one of its pipes. */
  leftProcess: boolean;
}

/** Waits until a child has ended and its pipes are read. Rejects if it could not be started. */
export async function childEnd(child: ChildProcess): Promise<ChildEnd> {
  const closed = new Promise((resolve) => child.once('close', resolve));
  const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
  const leftProcess = (await within(DRAIN_MS, closed)) === TIMED_OUT;
  // On a stalled machine the timer can fire with data still unread; the poll phase comes before this.
  if (leftProcess) await new Promise((resolve) => setImmediate(resolve));
  for (const pipe of child.stdio) pipe?.destroy();
  return { code, signal, leftProcess };
}
