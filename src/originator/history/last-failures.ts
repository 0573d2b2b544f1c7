import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { plural } from '../../base/text/text.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import type { Notify, RunSummary } from '../../protocol/events.ts';
import { readNotes, type RedRun } from './failure-notes.ts';
import { DAMAGED, readFailedFiles } from './state-file.ts';

const RED_RUNS = {
  unfinished: 'An earlier run ended before it had run its files',
  outside: 'An earlier run failed outside its test files',
};
const RUN_ALL = 'Run gorgon start without --failed.';

/** A `--failed` run cannot pass after a run whose failure it has no way to check. */
export function unlessRedEarlier(summary: RunSummary, earlier: RedRun | undefined): RunSummary {
  if (!earlier || summary.status !== 'passed') return summary;
  const error = `${RED_RUNS[earlier.why]}, which --failed cannot check. ${RUN_ALL}`;
  return { ...summary, status: 'error', error };
}

export interface LastFailures {
  /** The absolute paths of the files that have failed or not finished, and not passed since. */
  paths: string[];
  /** Present if the test script failed: the calls that it reached. Any other has all of its files to run. */
  earlierCalls: string[] | undefined;
}

/** What `--failed` runs. */
export async function lastFailures(
  { root, failedFiles, stateFolder }: ProjectSettings,
  paths: string[],
  notify: Notify,
): Promise<LastFailures> {
  if (paths.length > 0) {
    throw new GorgonError('--failed chooses the files itself, so it takes no paths.', {
      hint: 'Give one or the other.',
    });
  }
  const hint = 'Run gorgon start without --failed first.';
  const recorded = await readFailedFiles(failedFiles).catch((cause: unknown) => {
    throw new GorgonError(`Cannot read ${failedFiles}: ${explain(cause)}`, { hint, cause });
  });
  if (recorded === DAMAGED) throw new GorgonError(`${failedFiles} is not a JSON list of paths.`, { hint });
  const { red, script } = await readNotes(stateFolder);
  const earlierCalls = script?.calls;
  if (red && !recorded?.length)
    throw new GorgonError(`${RED_RUNS[red.why]}, and no failed file is recorded.`, { hint: RUN_ALL });
  if (!recorded) throw new GorgonError(`No earlier run is recorded in ${failedFiles}.`, { hint });
  if (recorded.length === 0 && !earlierCalls)
    notify('info', 'No file failed in the last run, so there is nothing to run again.');

  const files = recorded.map((path) => resolve(root, path)).filter((file) => existsSync(file));
  const gone = recorded.length - files.length;
  if (gone === 0) return { paths: files, earlierCalls };
  // They may only have been renamed, and still fail.
  if (files.length === 0)
    throw new GorgonError('None of the files that failed in the last run is still there.', { hint });
  notify(
    'warning',
    `Left out ${plural(gone, 'file')} that failed in the last run and can no longer be found.`,
  );
  return { paths: files, earlierCalls };
}
