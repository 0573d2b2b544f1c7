// The listing cache, .gorgon/listing.json or, for a script's calls, listings/, holds what the last listing
// said of a suite. It lets workers start during the next listing. No file runs before that listing has said
// the same.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod';
import { ignore } from '../../base/async/async.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { pathInProject } from '../../project/paths.ts';
import { packFiles, type Suite } from '../../protocol/job.ts';
import type { Listing } from '../../runners/runner.ts';
import { DAMAGED, readState } from '../history/state-file.ts';
import type { CachedListing, PlanRequest } from './request.ts';

const cacheFile = z.object({
  /** A digest, since the suite's variables may be secret. */
  question: z.string(),
  answer: z.object({
    data: z.unknown().optional(),
    coverage: z.boolean().optional(),
    files: z.string().optional(),
    serial: z.boolean().optional(),
    reporters: z.array(z.string()).optional(),
  }),
  files: z.int(),
  /** False when starting early is unsafe, or the answer has just changed and may do so again. */
  usable: z.boolean(),
  /** Starting workers is unsafe, but a host may load the framework. */
  forHost: z.boolean().optional(),
});

type Answer = z.infer<typeof cacheFile>['answer'];

/** What a suite takes over from its listing. */
export function answerOf(listing: Listing, root: string): Answer {
  const { data, coverage, files, loadsWhole, serial } = listing;
  const reporters = listing.reporters?.length ? listing.reporters : undefined;
  const paths = loadsWhole ? [...new Set(files.map(({ file }) => pathInProject(file, root)))] : undefined;
  return { data, coverage, files: paths && packFiles(paths), serial: serial ? true : undefined, reporters };
}

export function withListing(suite: Suite, { data, coverage, files, serial, reporters }: Answer): Suite {
  return {
    ...(coverage && { coverage }),
    ...suite,
    ...(data !== undefined && { data }),
    ...(files !== undefined && { files }),
    ...(serial && { serial }),
    ...(reporters && { reporters }),
  };
}

/** A file that is added or removed says nothing of the next listing. */
const settingsIn = ({ data, coverage, serial, reporters }: Answer): string =>
  JSON.stringify({ data, coverage, serial, reporters });

const digest = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex');

/** `save` takes the fresh listing, and never throws. */
export async function openListingCache(
  suite: Suite,
  { settings, suites: [own], paths }: PlanRequest,
): Promise<{ cached?: CachedListing; save: (listing: Listing) => Promise<void> }> {
  const file = join(
    settings.stateFolder,
    own?.role === 'call' ? `listings/${digest(suite.name)}.json` : 'listing.json',
  );
  // A package manager or task runner gives a call some new variables each time.
  const stable = own?.call ? { ...suite, env: own.env, script: undefined } : suite;
  const flags = own?.whole || settings.workersGiven ? [own?.whole, settings.workersGiven] : [];
  const question = digest([stable, settings.suites, paths, ...flags]);
  // Without the cache, workers only start later.
  const read = await readState(file, (json) => cacheFile.parse(json)).catch(ignore);
  const last = read && read !== DAMAGED && read.question === question ? read : undefined;
  return {
    cached:
      last?.usable || last?.forHost
        ? { suite: withListing(suite, last.answer), files: last.files, startsFreely: last.usable }
        : undefined,
    async save(listing) {
      const { files, startsFreely = false, hostLoadsFirst } = listing;
      const answer = answerOf(listing, settings.root);
      const isSteady = !last || settingsIn(last.answer) === settingsIn(answer);
      const forHost = (isSteady && !startsFreely && hostLoadsFirst) || undefined;
      const text = JSON.stringify({
        question,
        answer,
        files: files.length,
        usable: isSteady && startsFreely,
        forHost,
      });
      if (!(startsFreely || hostLoadsFirst || last) || text === JSON.stringify(last)) return;
      // Where the state folder can't be written, saving the run's history says so.
      await writeAtomically(file, text).catch(ignore);
    },
  };
}
