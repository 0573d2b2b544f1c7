import type { ProjectSettings } from '../../config/settings.ts';
import type { Rules } from '../ledger/rules.ts';

/** Time for every listener to answer an announcement. */
const ANSWER_WAIT_MS = 2000;

type OfJob = Omit<Rules, 'retries' | 'retryDelayMs' | 'waitMs' | 'answerWaitMs' | 'tags' | 'maxOpen'>;

/** Adds what the settings say to the rules of one job. */
export function rulesFor(settings: ProjectSettings, own: OfJob): Rules {
  const { retries, retryDelayMs, waitMs, tags, maxWorkers = Infinity } = settings;
  return {
    ...own,
    // A retry would hide the failures that repeats and stages are run to show.
    retries: own.repeats || own.stages ? 0 : retries,
    retryDelayMs,
    waitMs,
    answerWaitMs: own.local ? 0 : ANSWER_WAIT_MS,
    tags,
    maxOpen: own.stages ? Infinity : maxWorkers,
  };
}
