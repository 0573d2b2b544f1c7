// The messages of `gorgon gem`. They never change form, and always travel as version 1: they exist to mend a
// mixed fleet. The caller keeps asking, and answers each state that it hears. So a lost message costs only a
// second.
import * as z from 'zod';
import { LIMITS } from '../base/limits.ts';
import { encode, type Envelope } from './codec.ts';
import { id } from './job.ts';

export const GEM_VERSION = 1;
export const CHUNK_BYTES = 256 * 1024;

/** A version or an npm dist-tag. It can be neither an option, a path nor a URL. */
export const wantedVersion = z.string().regex(/^(?!.*\.\.)[A-Za-z0-9][\w.+-]{0,63}$/);

const gemOrder = z.discriminatedUnion('action', [
  z.object({ action: z.literal('list') }),
  z.object({ action: z.literal('uninstall') }),
  /** Install from the listener's own `package`. */
  z.object({ action: z.literal('fetch'), version: wantedVersion }),
  /** Install the package that follows in chunks. */
  z.object({
    action: z.literal('receive'),
    digest: z.string().regex(/^[0-9a-f]{64}$/),
    chunks: z
      .int()
      .min(1)
      .max(LIMITS.packageBytes / CHUNK_BYTES),
  }),
]);
export type GemOrder = z.infer<typeof gemOrder>;

export const gemRequest = z.discriminatedUnion('type', [
  z.object({ type: z.literal('ask'), asker: id }),
  z.object({ type: z.literal('order'), asker: id, challenge: id, by: z.string().max(200), order: gemOrder }),
  z.object({ type: z.literal('chunk'), asker: id, challenge: id, index: z.int() }),
]);
export type GemRequest = z.infer<typeof gemRequest>;

const gemState = z.discriminatedUnion('stage', [
  z.object({ stage: z.literal('challenging') }),
  z.object({ stage: z.literal('receiving'), index: z.int().min(0) }),
  /** It waits for its running jobs to end. */
  z.object({ stage: z.literal('waiting') }),
  z.object({ stage: z.literal('working') }),
  /** `restartsAs` is the version that it will come back as, when it exits for that. */
  z.object({ stage: z.literal('completed'), output: z.string(), restartsAs: z.string().optional() }),
  z.object({ stage: z.literal('failed'), output: z.string() }),
]);
export type GemState = z.infer<typeof gemState>;
export type GemOutcome = Extract<GemState, { output: string }>;

export const gemReply = z.object({ type: z.literal('state'), listener: id, challenge: id, state: gemState });
export type GemReply = z.infer<typeof gemReply>;

export function encodeGem(message: GemRequest | GemReply, bytes?: Uint8Array): Envelope {
  return { ...encode(message, bytes), version: GEM_VERSION };
}
