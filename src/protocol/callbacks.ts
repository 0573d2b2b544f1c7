import * as z from 'zod';

export const CALLBACK_NAMES = [
  'before_originate',
  'after_sync',
  'before_creating_workers',
  'before_start',
  'after_complete',
  'after_creating_workers',
  'after_job_finishes',
] as const;
export type CallbackName = (typeof CALLBACK_NAMES)[number];

/** Names the one file that holds any number of the callbacks. */
export const CLASS_FILE = 'callbacks_class_file';

export const callbackKey = z.enum([CLASS_FILE, ...CALLBACK_NAMES]);
export type CallbackKey = z.infer<typeof callbackKey>;

/** Paths are relative to the project. */
export const callbackFiles = z.partialRecord(callbackKey, z.string().min(1));
export type CallbackFiles = z.infer<typeof callbackFiles>;

/** A short timeout for files should not fail a callback, or a framework's start or teardown. */
const LEAST_SET_UP_MS = 30_000;

/** The limit for a callback, a start or a teardown: the job's `timeout`, which is 20 minutes by default. */
export function setUpLimitMs(timeoutMs: number): number {
  return Math.max(timeoutMs, LEAST_SET_UP_MS);
}

/** To a process that holds callbacks, as one line of JSON. */
export interface CallbackCall {
  key: CallbackKey;
  name: CallbackName;
  files: CallbackFiles;
  /** What other callbacks have set so far. */
  env: Record<string, string>;
}

export const callbackAnswer = z.object({
  env: z.record(z.string(), z.string()).optional(),
  value: z.string().optional(),
  error: z.string().optional(),
});
export type CallbackAnswer = z.infer<typeof callbackAnswer>;
