// node:test ends a file when the event loop is empty, so an open handle hangs it. No public API says that
// only such handles are left, so this reads private fields. In a Node that lacks them, the file times out.
import { createHook } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { isDueSoon, type Timer } from '../worker-kit/timers.ts';

interface Test {
  finished?: boolean;
  loc?: unknown;
  startTime?: bigint | null;
  passed?: boolean;
  error?: Error | null;
  subtests?: Test[];
  hooks?: { after: Test[] };
  harness?: { teardown: () => unknown };
}

// Taken before any test can fake them.
const read = readFileSync;
const stopInterval = clearInterval;

const POLL_MS = 1000;
const IDLE_POLLS = 5;
const DECLARATION = /(?<![\w$.])(?:test|it|describe|suite)(?:\.(?:only|skip|todo))?\(\s*['"`]/g;

/**
 * Calls `forceExit` once the file's tests, hooks, top-level code and short timers have been over for some
 * seconds. If the file's text has tests that are not declared yet, it calls `keepWaiting` once instead.
 */
export function watchOpenHandles(forceExit: (endTests: () => void) => void, keepWaiting: () => void): void {
  const entry = process.argv[1] ?? '';
  let root: Test | undefined;
  let timers: Timer[] = [];
  let pruneAt = 1024;
  createHook({
    init(_id, type, _trigger, resource) {
      if (type === 'Test') root ??= resource;
      if (type !== 'Timeout' || timers.push(resource as Timer) < pruneAt) return;
      timers = timers.filter((timer) => !timer._destroyed);
      pruneAt = 1024 + 2 * timers.length;
    },
  }).enable();

  let idle: { tests: number; timers: Timer[]; polls: number } | undefined;
  let loading: Promise<unknown> | undefined;
  let [loaded, told] = [false, false];
  const watch = setInterval(() => {
    const tests = root?.subtests?.length ?? 0;
    if (!root || !isOver(root)) idle = undefined;
    // Only the timers of this moment count, or one that sets itself again would be waited for for ever.
    else if (idle?.tests !== tests) idle = { tests, timers: [...timers], polls: 0 };
    else if (!idle.timers.some(isDueSoon) && ++idle.polls >= IDLE_POLLS - 1) {
      loading ??= topLevelCode(entry).then(() => (loaded = true));
      if (!loaded) return;
      if (hasUndeclaredTests(entry, root)) {
        if (!told) keepWaiting();
        told = true;
        return;
      }
      stopInterval(watch);
      forceExit(() => root?.harness?.teardown());
    }
  }, POLL_MS).unref();
}

function isOver({ subtests = [], hooks }: Test): boolean {
  const hooksRan = hooks?.after.every((hook) => !hook.startTime || hook.passed || hook.error) ?? false;
  return subtests.length > 0 && subtests.every((test) => test.finished) && hooksRan;
}

/**
 * Counts the tests in the file's text, since a callback that an open handle has yet to call may declare some.
 */
function hasUndeclaredTests(entry: string, root: Test): boolean {
  const places = new Set<string>();
  const visit = ({ subtests = [] }: Test): void => {
    for (const test of subtests) {
      places.add(JSON.stringify(test.loc));
      visit(test);
    }
  };
  visit(root);
  const code = read(entry, 'utf8').replaceAll(/^\s*(\/\*[^]*?\*\/|\/\/.*)/gm, '');
  return (code.match(DECLARATION)?.length ?? 0) > places.size;
}

/** Importing an ES module again waits for its top-level `await`, after which it may declare more tests. */
async function topLevelCode(entry: string): Promise<void> {
  if (process.mainModule) return;
  // If the module throws, Node's own import of it fails too, and that fails the file.
  await import(pathToFileURL(entry).href).catch(() => undefined);
}
