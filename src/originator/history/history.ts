import { existsSync } from 'node:fs';
import { copyFile, mkdir, rename, writeFile } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { writeAtomically } from '../../atomic-write/write-atomically.ts';
import { SCHEMA_COPY } from '../../config/schema-copy.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { explain } from '../../errors/gorgon-error.ts';
import { builtFile } from '../../own-package/own-package.ts';
import type { RunSummary, Verdict } from '../../protocol/events.ts';
import { ignore } from '../../waiting/waiting.ts';
import { weightOf } from '../split/test-times.ts';
import { DAMAGED, readFailedFiles, readRuntimes } from './state-file.ts';

type Notify = (level: 'info' | 'warning', message: string) => void;

/** Never throws: a read-only project still runs, and whatever then fails to write there says so. */
export async function ensureStateFolder({
  root,
  stateFolder,
  wantsSchemaCopy,
}: ProjectSettings): Promise<void> {
  await mkdir(stateFolder, { recursive: true }).catch(ignore);
  await writeFile(join(stateFolder, '.gitignore'), '*\n', { flag: 'wx' }).catch(ignore);
  if (wantsSchemaCopy)
    await copyFile(builtFile('schemas/gorgon.schema.json'), join(root, SCHEMA_COPY)).catch(ignore);
}

/** Updates the runtime file and the list of failed files. Never throws: the verdict stands without them. */
export async function recordHistory(
  settings: ProjectSettings,
  { verdicts }: RunSummary,
  notify: Notify,
): Promise<void> {
  // A run that never had a plan knows nothing new, and must not erase the last run's failures.
  if (verdicts.length === 0) return;
  const { root, stateFolder, runtimeFile, failedFiles } = settings;
  if ([runtimeFile, failedFiles].some((file) => file.startsWith(stateFolder + sep))) {
    await ensureStateFolder(settings);
  }

  const setAside = async (file: string): Promise<undefined> => {
    await rename(file, `${file}.damaged`);
    notify('warning', `${file} was damaged. It is kept as ${file}.damaged, and a new one is started.`);
    return undefined;
  };
  const saveRuntimes = async (): Promise<void> => {
    const read = await readRuntimes(runtimeFile);
    const earlier = read === DAMAGED ? await setAside(runtimeFile) : read;
    await writeAtomically(
      runtimeFile,
      runtimesText(updated(earlier ?? new Map<string, number>(), verdicts, root)),
    );
  };
  const saveFailures = async (): Promise<void> => {
    if ((await readFailedFiles(failedFiles)) === DAMAGED) await setAside(failedFiles);
    const failed = verdicts.filter(({ status }) => status !== 'passed' && status !== 'flaky');
    const paths = new Set(failed.map(({ path }) => path));
    await writeAtomically(failedFiles, `${JSON.stringify([...paths], null, 2)}\n`);
  };

  const outcomes = await Promise.allSettled([saveRuntimes(), saveFailures()]);
  const faults = outcomes.filter((outcome) => outcome.status === 'rejected');
  if (faults.length === 0) return;
  notify(
    'warning',
    `This run's history was not saved: ${explain(faults[0]?.reason)}\n` +
      'Set "runtime_file" and "failed_files" to paths that you may write.',
  );
}

function updated(earlier: Map<string, number>, verdicts: Verdict[], root: string): Map<string, number> {
  const times = new Map<string, number>();
  for (const verdict of verdicts) {
    const { path, status } = verdict;
    if (status === 'not_run') continue;
    const durationMs = verdict.attempts.at(-1)?.part ? weightOf(verdict).ms : verdict.durationMs;
    // A crash cuts a file short, so its time is only a lower bound.
    const floor = status === 'crashed' ? (earlier.get(path) ?? 0) : 0;
    // A file that runs in several suites or projects keeps its longest time.
    times.set(path, Math.max(Math.round(durationMs) / 1000, floor, times.get(path) ?? 0));
  }
  for (const [path, seconds] of earlier) {
    if (!times.has(path) && existsSync(resolve(root, path))) times.set(path, seconds);
  }
  return times;
}

/** Written line by line, since an object would move a file named `1` to the front. */
function runtimesText(times: Map<string, number>): string {
  const slowestFirst = [...times].toSorted(([, a], [, b]) => b - a);
  return `{${slowestFirst.map(([path, seconds]) => `\n  ${JSON.stringify(path)}: ${seconds}`).join(',')}\n}\n`;
}
