// How hosts and workers are waited for as they start and stop.
import { GorgonError } from '../errors/gorgon-error.ts';
import { describeExit } from '../processes/describe-exit.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { HostReady } from '../protocol/worker.ts';
import { lastLines } from '../text/clip.ts';
import { TIMED_OUT, unlessAborted, within } from '../waiting/waiting.ts';
import type { Aside, Gone, Peer, PeerMessage } from './peer.ts';

/** Starts in a row that may die before the listener gives up the job. */
export const START_TRIES = 3;
/** After its teardown, time for a process's exit handlers. */
const EXIT_MS = 5000;

/** A process died while it started. That may be chance, so it is worth another try. */
export class StartDeath extends GorgonError {}

export function describeGone({ exit, cause }: Gone): string {
  return cause ?? describeExit(exit);
}

export function withOutput(message: string, output: string): string {
  return `${message}\n${lastLines(output, LIMITS.crashLines)}`.trimEnd();
}

async function nextOf<Type extends PeerMessage['type']>(
  peer: Peer,
  types: Type[],
): Promise<Extract<PeerMessage, { type: Type }> | Gone> {
  for (;;) {
    const message = await peer.next();
    if (message.type === 'gone' || types.some((type) => type === message.type))
      return message as Extract<PeerMessage, { type: Type }> | Gone;
  }
}

/** `what` names the process in a message. On any failure the process is ended. */
export async function awaitReady(
  peer: Peer,
  what: string,
  limitMs: number,
  signal: AbortSignal,
): Promise<HostReady> {
  try {
    const message = await unlessAborted(within(limitMs, nextOf(peer, ['ready', 'fatal'])), signal);
    if (message === TIMED_OUT) {
      const hint = 'If its set-up needs longer, raise "timeout".';
      throw new GorgonError(withOutput(`${what} was not ready after ${limitMs / 1000} s.`, peer.log.take()), {
        hint,
      });
    }
    if (message.type === 'ready') return message;
    if (message.type === 'fatal')
      throw new GorgonError(withOutput(`${what} could not start: ${message.message}`, peer.log.take()));
    throw new StartDeath(withOutput(`${what} ${describeGone(message)} as it started.`, peer.log.take()));
  } catch (error) {
    await discard(peer);
    throw error;
  }
}

export async function withStartTries<T>(start: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await start();
    } catch (error) {
      if (!(error instanceof StartDeath) || tries === START_TRIES) throw error;
    }
  }
}

export async function discard(peer: Peer): Promise<void> {
  await peer.kill();
  peer.log.close();
}

/** Lets it run its teardown. What it leaves running is ended with the job. */
export async function stopInOrder(
  peer: Peer,
  what: string,
  limitMs: number,
  tell: (aside: Aside) => void,
): Promise<void> {
  peer.send({ type: 'stop' });
  const answer = await within(limitMs, nextOf(peer, ['closed']));
  if (answer === TIMED_OUT) {
    tell({
      type: 'problem',
      message: withOutput(
        `${what} had not finished its teardown after ${limitMs / 1000} s.`,
        peer.log.take(),
      ),
    });
  } else if (answer.type === 'gone') {
    // A signal came from outside, and says nothing about the project's code.
    const type = answer.exit.signal ? 'notice' : 'problem';
    tell({
      type,
      message: withOutput(
        `${what} ${describeGone(answer)} before its teardown had finished.`,
        peer.log.take(),
      ),
    });
  } else if ((await within(EXIT_MS, peer.ended)) !== TIMED_OUT) {
    return peer.log.close();
  }
  await discard(peer);
}
