// What a manager tells the originator at the end of a job with the cache on: what each suite and file used.
import { createHash } from 'node:crypto';
import { delimiter } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import * as z from 'zod';
import { FACT_KINDS } from './trace.ts';

/** In place of a fingerprint: it changed while the job ran. */
export const UNSTABLE = '!';

const places = z.array(z.int().nonnegative());

const suiteInputs = z.object({
  /** With paths as the originator has them. A listener adds the fingerprint of what it has there. */
  facts: z.array(z.tuple([z.enum(FACT_KINDS), z.string(), z.string().nullable()])),
  /** Indexes into `facts`: those of the whole suite, and those of each test file. */
  shared: places,
  files: z.array(z.tuple([z.string(), places])),
});
export type SuiteInputs = z.infer<typeof suiteInputs>;

const PAGE_BYTES = 512 * 1024;

/** In the order of the job's suites. Each page fits into a message. */
export function packInputs(suites: SuiteInputs[]): Buffer[] {
  const bytes = deflateRawSync(JSON.stringify(suites), { level: 1 });
  const count = Math.ceil(bytes.length / PAGE_BYTES);
  return Array.from({ length: count }, (_, page) =>
    bytes.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES),
  );
}

export function unpackInputs(pages: Buffer[]): SuiteInputs[] {
  const text = inflateRawSync(Buffer.concat(pages), { maxOutputLength: 500 * 1024 * 1024 }).toString();
  return z.array(suiteInputs).parse(JSON.parse(text));
}

/** A value may be secret, so only its digest is kept. It is the same in another checkout of the project. */
export function variablePrint(name: string, env: NodeJS.ProcessEnv, top: string): string {
  let value = env[name];
  if (value === undefined) return 'unset';
  if (name === 'PATH') {
    const folders = value.split(delimiter).filter((folder) => !folder.endsWith('node_modules/.bin'));
    value = folders.join(delimiter);
  }
  const text = `${name}=${value.replaceAll(top, '\0')}`;
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}
