// How a command reacts to Ctrl-C, SIGTERM and SIGHUP.
import { constants } from 'node:os';

/** npm passes on the signal that the terminal has already sent, so one Ctrl-C can arrive twice. */
const ECHO_MS = 200;

export interface Interruption {
  signal: AbortSignal;
  /** The exit code for the signal that came first. */
  exitCode: () => number;
}

/** As a shell reports it: 130 for SIGINT, 143 for SIGTERM. */
const exitCodeAfter = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** Calls `first` for the first signal to stop, and `again` for each later one. */
function onStopSignals(first: (name: NodeJS.Signals) => void, again: (name: NodeJS.Signals) => void): void {
  let firstMs: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (firstMs === undefined) first(name);
      else if (performance.now() - firstMs > ECHO_MS) again(name);
      firstMs ??= performance.now();
    });
  }
}

/** The first signal asks for an orderly stop. A second leaves at once, and the reapers clean up. */
export function catchSignals(): Interruption {
  const stop = new AbortController();
  let caught: NodeJS.Signals = 'SIGINT';
  const interrupt = (name: NodeJS.Signals): void => {
    caught = name;
    stop.abort();
  };
  onStopSignals(interrupt, (name) => process.exit(exitCodeAfter(name)));
  return { signal: stop.signal, exitCode: () => exitCodeAfter(caught) };
}

/** For a listener: the first signal lets running files finish; a second, or SIGQUIT, ends them. */
export function catchStopSignals(): { drain: AbortSignal; stop: AbortSignal } {
  const [drain, stop] = [new AbortController(), new AbortController()];
  onStopSignals(
    () => drain.abort(),
    () => stop.abort(),
  );
  process.on('SIGQUIT', () => stop.abort());
  return { drain: drain.signal, stop: stop.signal };
}
