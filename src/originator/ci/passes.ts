// Which files another attempt at a CI step need not run.
import { passesIn, type RunSummary, type Verdict } from '../../protocol/events.ts';
import { fileKey } from '../cache/records.ts';
import type { Plan, PlannedFile } from '../plan/plan.ts';

/** Each names its suite by its place in the job, since a script's calls may get other names next time. */
export function passesOf(summary: RunSummary, { files, suites, listings }: Plan): Verdict[] {
  const { status, problems, verdicts } = summary;
  // A failure outside the files may be the doing of any.
  if (problems.length > 0 || (status !== 'passed' && status !== 'failed')) return [];
  return verdicts.flatMap((verdict, index) => {
    const suite = files[index]?.suite ?? 0;
    const isNeeded =
      (suites[suite]?.reporters && !verdict.replays) ||
      (listings[suite]?.needsTests && verdict.tests.length === 0);
    return passesIn(summary, verdict) && !isNeeded ? { ...verdict, suite: String(suite), attempts: [] } : [];
  });
}

export function earlierPasses(passes: Verdict[], files: PlannedFile[]): [PlannedFile, Verdict][] {
  const byFile = new Map(passes.map((pass) => [`${pass.suite} ${fileKey(pass)}`, pass]));
  return files.flatMap((file): [PlannedFile, Verdict][] => {
    const pass = byFile.get(`${file.suite} ${fileKey(file)}`);
    return pass ? [[file, { ...pass, suite: file.name.suite, ...(!pass.cached && { earlier: true }) }]] : [];
  });
}
