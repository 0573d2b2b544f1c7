// What a run leaves in .gorgon/ for later ones. This file keeps each file's time, for the order. The failed
// files, for `--failed`, are written by record-failures.ts and read by last-failures.ts.
import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { explain } from '../../base/errors/gorgon-error.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { ensureStateFolder } from '../../project/state-folder.ts';
import type { Notify, RunSummary, Verdict } from '../../protocol/events.ts';
import type { PlanRequest } from '../plan/request.ts';
import { weightOf } from '../split/test-times.ts';
import { DAMAGED, readRuntimes } from './state-file.ts';

/** Never throws: the verdict stands without the times. */
export async function recordRuntimes(
  { verdicts }: RunSummary,
  { settings, frameworkArgs, notify }: Pick<PlanRequest, 'settings' | 'frameworkArgs' | 'notify'>,
): Promise<void> {
  if (verdicts.length === 0) return;
  const { root, runtimeFile } = settings;
  await saveHistory(settings, runtimeFile, notify, async () => {
    const read = await readRuntimes(runtimeFile);
    const earlier =
      (read === DAMAGED ? await setAside(runtimeFile, notify) : read) ?? new Map<string, number>();
    // Arguments after `--` often choose among the tests, so such a time is only better than none.
    const timed = withTests(verdicts).filter(({ path }) => frameworkArgs.length === 0 || !earlier.has(path));
    await writeAtomically(runtimeFile, runtimesText(updated(earlier, timed, root)));
  });
}

/**
 * The verdicts, without those of files that passed only because a filter or a focus elsewhere left them no
 * test to run.
 */
export function withTests(verdicts: Verdict[]): Verdict[] {
  const suites = new Set(verdicts.filter(({ tests }) => tests.length > 0).map(({ suite }) => suite));
  return verdicts.filter(
    ({ status, tests, suite }) => status !== 'passed' || tests.length > 0 || !suites.has(suite),
  );
}

/** Turns a failure of `write` into a warning. */
export async function saveHistory(
  settings: ProjectSettings,
  file: string,
  notify: Notify,
  write: () => Promise<void>,
): Promise<void> {
  if (file.startsWith(settings.stateFolder + sep)) await ensureStateFolder(settings);
  await write().catch((error: unknown) => {
    const key = file === settings.runtimeFile ? 'runtime_file' : 'failed_files';
    notify(
      'warning',
      `This run's history was not saved: ${explain(error)}\nSet "${key}" to a path that you may write.`,
    );
  });
}

export async function setAside(file: string, notify: Notify): Promise<undefined> {
  await rename(file, `${file}.damaged`);
  notify('warning', `${file} was damaged. It is kept as ${file}.damaged, and a new one is started.`);
  return undefined;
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
