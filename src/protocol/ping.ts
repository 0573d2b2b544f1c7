// The messages of `gorgon ping`. They only gain optional fields, and always travel as version 1: they exist to
// find a mixed fleet.
import * as z from 'zod';
import { encode, type Envelope } from './codec.ts';
import { id } from './job.ts';

export const ping = z.object({
  type: z.literal('ping'),
  asker: id,
  /** Asks each listener to try whether its managers could connect. */
  check: z.boolean().optional(),
});
export type Ping = z.infer<typeof ping>;

export const pong = z.object({
  type: z.literal('pong'),
  id,
  name: z.string(),
  version: z.string(),
  protocol: z.int(),
  slots: z.int(),
  busy: z.int(),
  platform: z.string(),
  node: z.string(),
  tags: z.array(z.string()),
  /** A signature over the fields above, from a listener with a secret. */
  proof: z.string().optional(),
  /** Another answer follows, with the result of the ping's `check`. */
  checking: z.boolean().optional(),
  /** Why its managers cannot use the broker. */
  problem: z.string().optional(),
  problemProof: z.string().optional(),
});
export type Pong = z.infer<typeof pong>;

export const PING_VERSION = 1;

export function encodePing(message: Ping | Pong): Envelope {
  return { ...encode(message), version: PING_VERSION };
}

/** What `proof` signs. It names the asker, so a recorded answer is of no use to another ping. */
export function signedText(asker: string, answer: Pong): string {
  const { id: listener, name, version, protocol, slots, busy, platform, node, tags } = answer;
  return JSON.stringify([asker, listener, name, version, protocol, slots, busy, platform, node, tags]);
}

/** The problem is signed apart, because earlier releases check `proof` and do not know the field. */
export function signProblem(
  asker: string,
  { id: listener, problem }: Pong,
  sign: ((text: string) => string) | undefined,
): string | undefined {
  return problem === undefined ? undefined : sign?.(JSON.stringify([asker, listener, problem]));
}

/** Why this listener and the asker can't read each other's messages, and what to do. */
export function secretMismatch(
  asker: string,
  answer: Pong,
  sign: ((text: string) => string) | undefined,
): string | undefined {
  const { name, proof } = answer;
  if (proof === sign?.(signedText(asker, answer))) return undefined;
  if (!sign)
    return `${name} needs the cluster's secret, and none is set here. Get a copy of gorgon_secret.json from a teammate, or set GORGON_SECRET.`;
  if (proof === undefined) return `${name} has no secret, and one is set here. Give it the same "secret".`;
  return `${name} has a different secret from the one set here. Give both the same "secret".`;
}
