// Tells the cache's observer which file a worker runs, and what that file's sandbox asks for.
import { observer } from '../trace/handle.ts';
import { onModuleAsked, type Jest } from './internals.ts';

interface Tracing {
  runs: (file: string | undefined) => void;
  loadsIn: (sandbox: typeof globalThis) => void;
}

/** Gives nothing when the cache is off. */
export function traceJest(jest: Jest): Tracing | undefined {
  const watcher = observer();
  if (!watcher) return undefined;
  const watched = new WeakSet<object>();
  const asked = new Set<string>();
  let isInSandbox = false;
  onModuleAsked(jest, (module) => {
    if (isInSandbox && !asked.has(module)) watcher.asksFor(module);
    if (isInSandbox) asked.add(module);
  });
  return {
    runs(file) {
      isInSandbox = false;
      asked.clear();
      watcher.runsInSandbox(file);
    },
    loadsIn(sandbox) {
      if (!watched.has(sandbox)) watcher.watchSandbox(sandbox);
      watched.add(sandbox);
      isInSandbox = true;
    },
  };
}
