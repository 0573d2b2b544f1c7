// Promises, timers and abort signals.
export interface Deferred<T> {
  promise: Promise<T>;
  resolve: (value: T) => void;
  reject: (error: unknown) => void;
}

export function deferred<T = void>(): Deferred<T> {
  let resolve!: Deferred<T>['resolve'];
  let reject!: Deferred<T>['reject'];
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  // It may fail before anyone waits for it.
  promise.catch(ignore);
  return { promise, resolve, reject };
}

/** Does nothing. Where it drops an error, the linter asks for a comment that says why that is safe. */
export function ignore(): void {}

/** Calls `action` when the signal aborts, or now if it has. Returns the way to stop listening. */
export function onAbort(signal: AbortSignal | undefined, action: () => void): () => void {
  if (signal?.aborted) action();
  else signal?.addEventListener('abort', action, { once: true });
  return () => signal?.removeEventListener('abort', action);
}

/** Resolves when the signal aborts. */
export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => void onAbort(signal, resolve));
}

/** The work's value, or a rejection with the signal's reason as soon as it aborts. */
export async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  const outcome = deferred<T>();
  const release = onAbort(signal, () => outcome.reject(signal?.reason));
  work.then(outcome.resolve, outcome.reject);
  return outcome.promise.finally(release);
}

export const TIMED_OUT = Symbol('timed out');

/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The work's value, or `TIMED_OUT`. The work itself is not stopped. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T | typeof TIMED_OUT> {
  const outcome = deferred<T | typeof TIMED_OUT>();
  const timer = setTimeout(() => outcome.resolve(TIMED_OUT), Math.min(ms, LONGEST_TIMER_MS));
  work.then(outcome.resolve, outcome.reject);
  return outcome.promise.finally(() => clearTimeout(timer));
}

/** Waits, and returns early without an error when the signal aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  const woken = deferred();
  const release = onAbort(signal, woken.resolve);
  await within(ms, woken.promise);
  release();
}

/** Calls `action` every `ms` until the signal aborts. */
export function repeat(ms: number, signal: AbortSignal, action: () => void): void {
  const timer = setInterval(action, ms);
  onAbort(signal, () => clearInterval(timer));
}

const FIRST_MS = 200;
const LONGEST_MS = 4000;

/**
 * The wait before the next try, which doubles with each failure. The jitter keeps a fleet from coming back
 * all at once.
 */
export function backoff(failures: number): number {
  return Math.min(FIRST_MS * 2 ** failures, LONGEST_MS) * (0.5 + Math.random() / 2);
}
