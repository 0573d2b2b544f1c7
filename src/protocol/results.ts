import * as z from 'zod';
import { bundleLabel } from './artifacts.ts';

export const testResult = z.object({
  /** The full title: the enclosing groups and the test, joined by spaces. */
  name: z.string(),
  /** Todo, pending and expected failures are `skipped`. `flaky`: it passed on the framework's own retry. */
  status: z.enum(['passed', 'failed', 'flaky', 'skipped']),
  /** The failure as the framework would print it, with diff, code frame and stack. */
  message: z.string().optional(),
  durationMs: z.number().optional(),
});
export type TestResult = z.infer<typeof testResult>;

/** A result has this when its runner could run the file in parts. */
const splitting = z.object({
  /** The time of each position that ran, where that is not simply that of each result in turn. */
  timesMs: z.array(z.number().nonnegative()).optional(),
  /** From a part: all the tests that the file declares. */
  outline: z.object({ count: z.int().nonnegative(), digest: z.string() }).optional(),
});

/** How the framework shuffled the tests. `args` make its own command do the same. */
export const shuffle = z.object({ seed: z.string().max(200), args: z.array(z.string().max(300)).max(10) });
export type Shuffle = z.infer<typeof shuffle>;

/** What one attempt at a file gave. */
export const fileResult = z.object({
  status: z.enum(['passed', 'failed', 'crashed', 'timed_out']),
  durationMs: z.number().nonnegative(),
  tests: z.array(testResult),
  /** Failures that belong to no test: a load error, a hook, a crash, a timeout. */
  errors: z.array(z.string()),
  /** What the file printed; after a crash or timeout, the last lines of it. */
  output: z.string(),
  /** The worker's full log on the listener, after a crash or timeout. */
  log: z.string().optional(),
  /** The attempt's files and coverage data, which were sent ahead. */
  parcel: bundleLabel.optional(),
  /** Why a retry could hide this failure, and so must not happen. */
  noRetry: z.enum(['load-error', 'wrote-snapshot']).optional(),
  split: splitting.optional(),
  shuffle: shuffle.optional(),
});
export type FileResult = z.infer<typeof fileResult>;

export function positionTimes({ split, tests }: FileResult): number[] {
  return split?.timesMs ?? tests.map(({ durationMs = 0 }) => durationMs);
}
