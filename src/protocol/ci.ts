// What the nodes of `gorgon ci` tell each other, beside the messages of their jobs.
import * as z from 'zod';
import { id } from './job.ts';

/** From each of a step's traits, in words such as `runtime`, to its digest. */
const traits = z.record(z.string(), z.string());

/** The originator sends it each second, and at each change. */
const progress = z.object({
  type: z.literal('progress'),
  step: id,
  traits,
  /** Its id, which is also the cluster in which it announces its jobs. */
  originator: id,
  name: z.string().max(200),
  /** By job key. */
  jobs: z.record(z.string(), z.enum(['running', 'passed', 'failed'])),
  files: z.object({ total: z.int(), done: z.int(), failed: z.int() }),
});
export type StepProgress = z.infer<typeof progress>;

export const toNodes = z.discriminatedUnion('type', [
  progress,
  /** Asks the step's originator for its progress at once. */
  z.object({ type: z.literal('arrived'), step: id }),
]);
export type ToNodes = z.infer<typeof toNodes>;

/** A page of a step's record. Its bytes follow the JSON. */
export const recordPage = z.object({
  type: z.literal('record'),
  originator: id,
  page: z.int().nonnegative(),
  pages: z.int().positive().max(1000),
});
export type RecordPage = z.infer<typeof recordPage>;

/** Each node knows the job by its key, and so can tell its id. */
export const sharedJobId = (originator: string, key: string): string => `${originator}-${key}`;
