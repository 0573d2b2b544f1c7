// A run, a listener's job and a manager are each a list of phases, which are torn down in reverse.
import { setMaxListeners } from 'node:events';
import { GorgonError } from '../errors/gorgon-error.ts';
import { onAbort, TIMED_OUT, within } from './async.ts';

export const MINUTE_MS = 60_000;

/** The deadline of a phase that lasts as long as the tests do. Each wait inside it has a limit of its own. */
export const NO_DEADLINE = Infinity;

/** How long a phase that has missed its deadline gets to end its processes. */
const WIND_DOWN_MS = 10_000;

export interface Phase<Value, Result> {
  /** What it does, for messages: `listing the test files`. */
  name: string;
  /** The limit for `run`, and again for `teardown`. */
  deadlineMs: number;
  /**
   * While it runs, the signal aborts on a cancel, at the deadline, or when another phase fails. After that
   * it aborts only at the teardown, so it can also end what the phase has left running.
   */
  run: (signal: AbortSignal) => Value | Promise<Value>;
  /** Also called when `run` has failed, and then with no value. `result` is how the whole list ended. */
  teardown?: (value: Value | undefined, result: Result) => unknown;
}

export class Phases<Result = void> {
  readonly #cancel: AbortSignal;
  readonly #onTeardownError: (error: unknown) => void;
  readonly #running = new Set<AbortController>();
  readonly #teardowns: ((result: Result) => Promise<unknown>)[] = [];

  constructor(cancel: AbortSignal, onTeardownError: (error: unknown) => void) {
    this.#cancel = cancel;
    this.#onTeardownError = onTeardownError;
  }

  /** Starts the phase now, also after a cancel: whether there is still work to do is for the phase to say. */
  async run<Value>({ name, deadlineMs, run, teardown }: Phase<Value, Result>): Promise<Value> {
    const own = new AbortController();
    setMaxListeners(0, own.signal);
    let value: Value | undefined;
    this.#teardowns.push(async (result) => {
      own.abort();
      if (teardown && (await within(deadlineMs, (async () => teardown(value, result))())) === TIMED_OUT)
        throw overdue(`in the teardown of "${name}"`, deadlineMs);
    });

    const release = onAbort(this.#cancel, () => own.abort(this.#cancel.reason));
    this.#running.add(own);
    try {
      const work = (async () => (value = await run(own.signal)))();
      const outcome = await within(deadlineMs, work);
      if (outcome !== TIMED_OUT) return outcome;
      const error = overdue(name, deadlineMs);
      own.abort(error);
      // How the work ends now says only that it was aborted.
      await within(WIND_DOWN_MS, Promise.allSettled([work]));
      throw error;
    } catch (error) {
      for (const running of this.#running) running.abort(error);
      throw error;
    } finally {
      this.#running.delete(own);
      release();
    }
  }

  /** Undoes every phase that was started, the last first. One that fails does not stop the others. */
  async teardown(result: Result): Promise<void> {
    for (const teardown of this.#teardowns.splice(0).toReversed())
      await teardown(result).catch(this.#onTeardownError);
  }
}

/** Waits for phases that overlap. If one fails, it throws that error once the others have stopped. */
export function together<Running extends readonly unknown[] | []>(
  running: Running,
): Promise<{ -readonly [Index in keyof Running]: Awaited<Running[Index]> }> {
  return Promise.all(running).finally(() => Promise.allSettled(running));
}

function overdue(doing: string, deadlineMs: number): GorgonError {
  return new GorgonError(`Gorgon was still ${doing} after ${deadlineMs / 1000} s, and gave up.`, {
    hint: 'Look for a stalled disk, network mount or connection on that machine, then run again.',
  });
}
