import { ignore, repeat } from '../../base/async/async.ts';

const CHECK_MS = 5000;

/** A burst of jobs triples the heap, and V8 would keep that room for as long as the listener is idle. */
export function releaseIdleMemory(load: () => { running: number; ended: number }, signal: AbortSignal): void {
  let [seen, collected] = [0, 0];
  repeat(CHECK_MS, signal, () => {
    const { running, ended } = load();
    const rests = running === 0 && ended === seen;
    seen = ended;
    if (!rests || collected === ended) return;
    collected = ended;
    // Without the inspector, the memory is only given back later.
    collectGarbage().catch(ignore);
  });
}

/** A session inside the process opens no port. Node can be built without it. */
async function collectGarbage(): Promise<void> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage');
  // Once V8 has left the answer's callback, in which it still uses the session.
  setImmediate(() => session.disconnect());
}
