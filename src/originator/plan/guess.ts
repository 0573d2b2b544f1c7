// What the last listing told of a suite, in .gorgon/listing.json. It lets workers start during the next
// listing. No file runs before that listing has said the same.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod';
import { writeAtomically } from '../../atomic-write/write-atomically.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Listing } from '../../runners/runner.ts';
import { ignore } from '../../waiting/waiting.ts';
import { DAMAGED, readState } from '../history/state-file.ts';
import type { Guess, PlanRequest } from './request.ts';

const remembered = z.object({
  /** A digest, since the suite's variables may be secret. */
  question: z.string(),
  answer: z.object({ data: z.unknown().optional(), coverage: z.boolean().optional() }),
  files: z.int(),
  /** False when starting early is unsafe, or the answer has just changed and may do so again. */
  usable: z.boolean(),
});

export function withListing(suite: Suite, { data, coverage }: Pick<Listing, 'data' | 'coverage'>): Suite {
  return { ...(coverage && { coverage: { args: [] } }), ...suite, ...(data !== undefined && { data }) };
}

/** `learn` takes the real listing, and never throws. */
export async function guessFor(
  suite: Suite,
  { settings, paths }: PlanRequest,
): Promise<{ guess?: Guess; learn: (listing: Listing) => Promise<void> }> {
  const file = join(settings.stateFolder, 'listing.json');
  const question = createHash('sha256')
    .update(JSON.stringify([suite, settings.suites, paths]))
    .digest('hex');
  const read = await readState(file, (json) => remembered.parse(json)).catch(ignore);
  const last = read && read !== DAMAGED && read.question === question ? read : undefined;
  return {
    guess: last?.usable ? { suite: withListing(suite, last.answer), files: last.files } : undefined,
    async learn({ data, coverage, files, startsFreely = false }) {
      const answer = { data, coverage };
      const usable = startsFreely && (!last || JSON.stringify(last.answer) === JSON.stringify(answer));
      const text = JSON.stringify({ question, answer, files: files.length, usable });
      if ((startsFreely || last) && text !== JSON.stringify(last))
        await writeAtomically(file, text).catch(ignore);
    },
  };
}
