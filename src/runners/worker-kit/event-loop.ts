// Tells whether the event loop has anything left to do, which is when Node would exit.
import { lastTimeoutDueMs } from './timers.ts';

// Taken before any test can fake them.
const { setTimeout, clearTimeout, setImmediate } = globalThis;
const getActiveResourcesInfo = process.getActiveResourcesInfo.bind(process);

/**
 * The types of the handles that keep the process alive. Requests and immediates, which end by themselves, are
 * left out.
 */
export function activeHandles(): string[] {
  return getActiveResourcesInfo().filter((kind) => !/Req|^Immediate$/.test(kind));
}

export function activeResourceCount(): number {
  return getActiveResourcesInfo().length;
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/**
 * Calls `action` when nothing is left for the process to wait for. Returns a function that stops listening.
 */
export function onEmptyLoop(action: () => void): () => void {
  // `action` runs in a new turn of the loop, so that Node looks for work again afterwards.
  const listener = (): void => void setImmediate(action);
  process.once('beforeExit', listener);
  return () => void process.off('beforeExit', listener);
}

/** Whether the event loop becomes empty within `ms`. The wait itself does not keep it going. */
export function emptiesWithin(ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const end = (empty: boolean): void => {
      clearTimeout(timer);
      release();
      resolve(empty);
    };
    const timer = setTimeout(end, ms, false).unref();
    const release = onEmptyLoop(() => end(true));
  });
}

/** As `emptiesWithin`, but it also waits for the timeouts that are pending by then, as Node itself would. */
export async function drains(graceMs: number): Promise<boolean> {
  if (await emptiesWithin(graceMs)) return true;
  const dueMs = await lastTimeoutDueMs();
  return dueMs !== undefined && emptiesWithin(dueMs + graceMs);
}
