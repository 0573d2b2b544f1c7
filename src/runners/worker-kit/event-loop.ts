import { lastTimeoutDueMs } from './timers.ts';

// Taken before any test can fake them.
const { setTimeout, clearTimeout, setImmediate } = globalThis;
const getActiveResourcesInfo = process.getActiveResourcesInfo.bind(process);

/** The kinds of all that keeps the process alive, less requests and the like, which end by themselves. */
export function activeHandles(): string[] {
  return getActiveResourcesInfo().filter((kind) => !/Req|^Immediate$/.test(kind));
}

export function activeResourceCount(): number {
  return getActiveResourcesInfo().length;
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Calls `action` when nothing is left for the process to wait for. Returns the way to stop listening. */
export function onDry(action: () => void): () => void {
  // From a turn of the loop, so that Node looks again for work afterwards.
  const listener = (): void => void setImmediate(action);
  process.once('beforeExit', listener);
  return () => void process.off('beforeExit', listener);
}

/** Whether the event loop runs dry within `ms`. The wait itself does not keep it going. */
export function runsDry(ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const end = (dry: boolean): void => {
      clearTimeout(timer);
      release();
      resolve(dry);
    };
    const timer = setTimeout(end, ms, false).unref();
    const release = onDry(() => end(true));
  });
}

/** As `runsDry`, but it also waits for the timeouts that are pending by then, as Node itself would. */
export async function drains(graceMs: number): Promise<boolean> {
  if (await runsDry(graceMs)) return true;
  const dueMs = await lastTimeoutDueMs();
  return dueMs !== undefined && runsDry(dueMs + graceMs);
}
