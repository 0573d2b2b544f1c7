// How a test file's process talks to its worker: lines of JSON on a descriptor of their own.
import type { TestResult } from '../../protocol/results.ts';
import type { FileEnd } from '../../protocol/worker.ts';

export const CHANNEL_FD = 3;

/** `process[Symbol.for(HANDLE)]` holds the `Probe`. */
export const HANDLE = 'gorgon.node';

export interface Probe {
  /** Returns the reporter. Called as node:test starts. */
  reporter: () => unknown;
  /** Called once the project's `--require` and `--import` files have run. */
  started: () => void;
}

/**
 * With any value in NODE_TEST_CONTEXT, node:test acts as it does under `node --test`: `only` needs
 * `--test-only`, and `run()` does not recurse. With Node's own value it would also ignore our reporter.
 */
export const CONTEXT = 'child-gorgon';

/** Tells the probe which part to run, as JSON. Tests do not see it. */
export const PART_VARIABLE = 'GORGON_PART';

export type ProbeEvent =
  | { type: 'started' }
  /** `skippedFailure` is the failure of a test that counts as skipped. */
  | { type: 'test'; test: TestResult; skippedFailure?: string }
  | { type: 'suite'; failure?: string }
  | { type: 'diagnostic'; message: string }
  /** An uncaught exception, which node:test may still report as a test's failure. */
  | { type: 'thrown'; message: string }
  /** The tests are over, but these handles kept the process alive, so the probe ends it. */
  | { type: 'forced-exit'; handles: string[] }
  /** Handles keep the process alive, but the file may still declare more tests, so the probe waits. */
  | { type: 'waiting'; handles: string[] }
  /** Nothing that the file declared is left to run. */
  | { type: 'end'; split?: FileEnd['split'] };
