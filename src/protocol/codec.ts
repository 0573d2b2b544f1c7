import * as z from 'zod';
import { LIMITS } from '../base/limits.ts';

export const PROTOCOL_VERSION = 2;

const JSON_TYPE = 'application/json';
const BYTES_TYPE = 'application/octet-stream';

/** A message as a broker carries it. */
export interface Envelope {
  contentType: string;
  version: number;
  body: Buffer;
  /** Why the cluster's seal does not let it in. */
  refused?: string;
}

export type Decoded<T> = { ok: true; message: T; bytes: Buffer } | { ok: false; reason: string };

/** With `bytes`, the body is the message as one line of JSON, then the bytes. */
export function encode(message: { type: string; [field: string]: unknown }, bytes?: Uint8Array): Envelope {
  const json = JSON.stringify(message);
  const body = bytes ? Buffer.concat([Buffer.from(`${json}\n`), bytes]) : Buffer.from(json);
  return { contentType: bytes ? BYTES_TYPE : JSON_TYPE, version: PROTOCOL_VERSION, body };
}

export function decode<T>(schema: z.ZodType<T>, envelope: Envelope, expected = PROTOCOL_VERSION): Decoded<T> {
  const { body, contentType, version, refused } = envelope;
  if (refused) return { ok: false, reason: refused };
  if (body.length > LIMITS.messageBytes)
    return { ok: false, reason: `it has ${body.length} bytes, over the limit` };
  if (contentType !== JSON_TYPE && contentType !== BYTES_TYPE) {
    return { ok: false, reason: 'its content type is unknown' };
  }
  if (!Number.isInteger(version)) return { ok: false, reason: 'it has no protocol version' };
  if (version !== expected) {
    return {
      ok: false,
      reason: `it is of protocol ${version}, not ${expected}`,
    };
  }
  const end = contentType === BYTES_TYPE ? body.indexOf('\n') : body.length;
  let json: unknown;
  try {
    json = JSON.parse(body.toString('utf8', 0, end));
  } catch {
    return { ok: false, reason: 'it is not JSON' };
  }
  const parsed = schema.safeParse(json);
  if (!parsed.success)
    return { ok: false, reason: z.prettifyError(parsed.error).replaceAll('\n', ' ').slice(0, 300) };
  return { ok: true, message: parsed.data, bytes: bytesOf(envelope) };
}

/** What follows the message, where it was encoded with bytes. */
export function bytesOf({ contentType, body }: Envelope): Buffer {
  return body.subarray(contentType === BYTES_TYPE ? body.indexOf('\n') + 1 : body.length);
}

const BATCH = { type: 'bundle' };
const BATCH_HEAD = encode(BATCH, Buffer.alloc(0)).body;

/** Several messages that have no bytes, as one: a line for each. */
export function batch(envelopes: Envelope[]): Envelope {
  return encode(BATCH, Buffer.from(envelopes.map(({ body }) => body.toString()).join('\n')));
}

/** The messages of a batch. Anything else, and what `decode` would refuse unread, is given back as it is. */
export function unbatch(envelope: Envelope): Envelope[] {
  const { body, contentType, version, refused } = envelope;
  const isFit = !refused && contentType === BYTES_TYPE && body.length <= LIMITS.messageBytes;
  if (!isFit || !body.subarray(0, BATCH_HEAD.length).equals(BATCH_HEAD)) return [envelope];
  const lines = bytesOf(envelope).toString().split('\n');
  return lines.map((line) => ({ contentType: JSON_TYPE, version, body: Buffer.from(line) }));
}
