import { exitCodeAfter } from './exit-codes.ts';

/** npm passes on the signal that the terminal has already sent, so one Ctrl-C can arrive twice. */
const ECHO_MS = 200;

export interface Interruption {
  signal: AbortSignal;
  /** For the signal that came first. */
  exitCode: () => number;
}

/** The first signal asks for an orderly stop. A second leaves at once, and the reapers clean up. */
export function catchSignals(): Interruption {
  const stop = new AbortController();
  let first: { name: NodeJS.Signals; atMs: number } | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (first && performance.now() - first.atMs > ECHO_MS) process.exit(exitCodeAfter(name));
      first ??= { name, atMs: performance.now() };
      stop.abort();
    });
  }
  return { signal: stop.signal, exitCode: () => exitCodeAfter(first?.name ?? 'SIGINT') };
}
