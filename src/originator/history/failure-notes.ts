// What `--failed` must know that a list of paths cannot say, in .gorgon/failure-notes.json.
import { createHash } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { ignore } from '../../base/async/async.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { DAMAGED, readState } from './state-file.ts';

/** How a run was asked for. Each is a digest, since it may be secret, and is empty where nothing was given. */
const variant = z.object({
  /** `--config`, `--runner` and `--script`. */
  suite: z.string(),
  /** What followed `--`. */
  args: z.string(),
});
export type Variant = z.infer<typeof variant>;

/** A red run is one that failed in a way which running its failed files again would not show. */
const redRun = z.object({
  why: z.enum(['unfinished', 'outside']),
  /** The files that it was to run. Absent when it was the whole suite. */
  files: z.array(z.string()).optional(),
  args: z.string(),
});
export type RedRun = z.infer<typeof redRun>;

const failureNotes = z.object({
  version: z.literal(1),
  red: redRun.optional(),
  /** Present while a test script has not passed. */
  script: z
    .object({
      /** As in `variant`. */
      suite: z.string(),
      /** Its calls whose failures are all on the list, as digests. */
      calls: z.array(z.string()),
    })
    .optional(),
  /** For each failed file whose run had `--config`, `--runner` or arguments after `--`: which it had. */
  variants: z.record(z.string(), variant),
});
export type FailureNotes = z.infer<typeof failureNotes>;

export const PLAIN: Variant = { suite: '', args: '' };

export function variantOf(
  flags: { config?: string; runner?: string; script?: string | false },
  frameworkArgs: string[],
): Variant {
  const digest = (words: (string | undefined)[]): string =>
    words.some(Boolean) ? createHash('sha256').update(JSON.stringify(words)).digest('hex').slice(0, 16) : '';
  const script = flags.script === undefined ? [] : [String(flags.script)];
  return { suite: digest([flags.config, flags.runner, ...script]), args: digest(frameworkArgs) };
}

const fileIn = (stateFolder: string): string => join(stateFolder, 'failure-notes.json');

/** Damaged notes count as a red run, since they may have recorded one. */
export async function readNotes(stateFolder: string): Promise<FailureNotes> {
  // Where the folder cannot be read, nothing was written either.
  const read = await readState(fileIn(stateFolder), (json) => failureNotes.parse(json)).catch(ignore);
  if (read === DAMAGED) return { version: 1, red: { why: 'unfinished', args: '' }, variants: {} };
  return read ?? { version: 1, variants: {} };
}

export async function writeNotes(stateFolder: string, notes: FailureNotes): Promise<void> {
  const file = fileIn(stateFolder);
  const isEmpty = !notes.red && !notes.script && Object.keys(notes.variants).length === 0;
  // Where the state folder cannot be written, saving the run's history says so.
  await (isEmpty ? rm(file, { force: true }) : writeAtomically(file, JSON.stringify(notes))).catch(ignore);
}
