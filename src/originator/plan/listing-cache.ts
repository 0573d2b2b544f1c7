// What the last listing told of a suite, in .gorgon/listing.json. It lets workers start during the next
// listing. No file runs before that listing has said the same.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod';
import { ignore } from '../../base/async/async.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { packFiles, type Suite } from '../../protocol/job.ts';
import type { Listing } from '../../runners/runner.ts';
import { DAMAGED, readState } from '../history/state-file.ts';
import { pathInProject } from './list-suite.ts';
import type { Guess, PlanRequest } from './request.ts';

const remembered = z.object({
  /** A digest, since the suite's variables may be secret. */
  question: z.string(),
  answer: z.object({
    data: z.unknown().optional(),
    coverage: z.boolean().optional(),
    files: z.string().optional(),
  }),
  files: z.int(),
  /** False when starting early is unsafe, or the answer has just changed and may do so again. */
  usable: z.boolean(),
});

type Answer = z.infer<typeof remembered>['answer'];

/** What a suite takes over from its listing. */
export function answerOf({ data, coverage, files, loadsWhole }: Listing, root: string): Answer {
  const paths = loadsWhole ? [...new Set(files.map(({ file }) => pathInProject(file, root)))] : undefined;
  return { data, coverage, files: paths && packFiles(paths) };
}

export function withListing(suite: Suite, { data, coverage, files }: Answer): Suite {
  return {
    ...(coverage && { coverage: { args: [] } }),
    ...suite,
    ...(data !== undefined && { data }),
    ...(files !== undefined && { files }),
  };
}

/** A file that is added or removed says nothing of the next listing. */
const settingsIn = ({ data, coverage }: Answer): string => JSON.stringify({ data, coverage });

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
    async learn(listing) {
      const { files, startsFreely = false } = listing;
      const answer = answerOf(listing, settings.root);
      const usable = startsFreely && (!last || settingsIn(last.answer) === settingsIn(answer));
      const text = JSON.stringify({ question, answer, files: files.length, usable });
      if ((startsFreely || last) && text !== JSON.stringify(last))
        await writeAtomically(file, text).catch(ignore);
    },
  };
}
