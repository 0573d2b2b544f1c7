// One run of rsync through the broker. Each end numbers what it sends from 0.
import * as z from 'zod';
import { id } from './job.ts';

const count = z.int().nonnegative();

export const tunnelMessage = z.discriminatedUnion('type', [
  /** From the listener, repeated until answered. It hears at `addresses.sync(inbox)`. */
  z.object({
    type: z.literal('open'),
    tunnel: id,
    inbox: id,
    /** The letters by which its rsync says what it can do: all that it adds to the server's arguments. */
    capabilities: z.string().regex(/^[A-Za-z]{0,32}$/),
    /** The id of the source copy that its workspace has. If that is the job's, the answer is `end` at once. */
    has: id.optional(),
  }),
  /** Carries bytes. */
  z.object({ type: z.literal('data'), tunnel: id, sequence: count }),
  /** The originator's rsync has ended, or was not needed. */
  z.object({
    type: z.literal('end'),
    tunnel: id,
    sequence: count,
    failure: z.string().optional(),
    copyId: id.optional(),
  }),
  /** Shows life, makes room for more, and reveals a lost last message. */
  z.object({ type: z.literal('pulse'), tunnel: id, sent: count, taken: count }),
  /** The sender has left this tunnel. */
  z.object({ type: z.literal('close'), tunnel: id }),
]);
export type TunnelMessage = z.infer<typeof tunnelMessage>;
