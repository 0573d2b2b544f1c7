// These two never change form, and always travel as version 1: they exist to find a mixed fleet.
import * as z from 'zod';
import { encode, type Envelope } from './codec.ts';
import { id } from './job.ts';

export const ping = z.object({ type: z.literal('ping'), asker: id });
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
});
export type Pong = z.infer<typeof pong>;

export const PING_VERSION = 1;

export function encodePing(message: Ping | Pong): Envelope {
  return { ...encode(message), version: PING_VERSION };
}
