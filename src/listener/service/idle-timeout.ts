import { onAbort, repeat } from '../../base/async/async.ts';
import type { Listener } from '../listener.ts';

const LOOK_MS = 100;

/** Calls `action` once the listener has had no job, running or waiting, for `ms`. */
export function onIdle(listener: Listener, ms: number, signal: AbortSignal, action: () => void): void {
  const over = new AbortController();
  let [sinceMs, endedBefore] = [performance.now(), 0];
  onAbort(signal, () => over.abort());
  repeat(LOOK_MS, over.signal, () => {
    const { running, waiting, ended } = listener.load;
    if (running + waiting > 0 || ended !== endedBefore) [sinceMs, endedBefore] = [performance.now(), ended];
    else if (performance.now() - sinceMs >= ms) {
      over.abort();
      action();
    }
  });
}
