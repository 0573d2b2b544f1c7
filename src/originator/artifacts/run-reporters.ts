// Runs each suite's own reporters, once, and lets their answer into the run's verdict.
import { writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { makeTempFolder } from '../../base/process/scratch.ts';
import { relocateJson } from '../../base/text/relocate.ts';
import { plural } from '../../base/text/text.ts';
import { isPass, unrunReporter, type Note, type RunSummary, type Verdict } from '../../protocol/events.ts';
import type { Suite } from '../../protocol/job.ts';
import { runnerNamed } from '../../runners/registry.ts';
import type { ReportedFile, ReportersTool } from '../../runners/reporters/reporters.ts';
import { suiteEnv } from '../../runners/suite-env.ts';
import type { Plan } from '../plan/plan.ts';
import type { PlanRequest } from '../plan/request.ts';
import type { ArtifactStore } from './artifact-store.ts';
import { resultsIn, resultsOf, type SavedResults } from './replays.ts';

interface Reporting extends Pick<PlanRequest, 'settings' | 'env' | 'signal' | 'notify'> {
  /** With the files that were skipped, as the summary has them. */
  plan: Plan;
  artifacts: ArtifactStore;
  summary: RunSummary;
  beganAtMs: number;
}

export async function runReporters(reporting: Reporting): Promise<RunSummary> {
  const { plan, signal } = reporting;
  let { summary } = reporting;
  const notes: Note[] = plan.listings.flatMap(({ unrunReporters = [] }) =>
    unrunReporters.map(({ name, why }) => unrunReporter(name, why)),
  );
  for (const [index, suite] of plan.suites.entries()) {
    const [tool, names] = [runnerNamed(suite.runner).reporters, suite.reporters];
    if (!tool || !names || !plan.files.some((file) => file.suite === index)) continue;
    if (summary.status === 'cancelled' || summary.status === 'error') {
      notes.push(...names.map((name) => unrunReporter(name, 'The run did not finish.')));
      continue;
    }
    const failure = await reportSuite(tool, suite, index, reporting).catch((error: unknown) => {
      if (!signal.aborted) throw error;
      return undefined;
    });
    const problem = `The ${suite.name} reporters (${names.join(', ')}) failed the run.\n${failure}`;
    if (signal.aborted) summary = { ...summary, status: 'cancelled' };
    else if (failure) summary = { ...summary, status: 'failed', problems: [...summary.problems, problem] };
  }
  return { ...summary, notes: [...(summary.notes ?? []), ...notes] };
}

/** Returns why they fail the run, if they do. */
async function reportSuite(
  tool: ReportersTool,
  suite: Suite,
  index: number,
  { settings, env, signal, notify, plan, artifacts, summary, beganAtMs }: Reporting,
): Promise<string | undefined> {
  const { root } = settings;
  const folder = makeTempFolder('gorgon-reporters-');
  let count = 0;
  const unpack = ({ root: from, gzipped }: SavedResults): string => {
    const path = join(folder, `${count++}.json`);
    writeFileSync(path, relocateJson(gunzipSync(gzipped).toString(), from, root));
    return path;
  };
  try {
    const own = summary.verdicts.filter((_, file) => plan.files[file]?.suite === index);
    const files = own
      .filter(({ status }) => status !== 'not_run')
      .map((verdict): ReportedFile => {
        const results = resultsOf(verdict, index, artifacts).map(unpack);
        const { path, project } = verdict;
        return { file: join(root, path), project, results, failure: failureOutside(verdict, results) };
      });
    const unheard = files.filter(({ results, failure }) => results.length === 0 && !failure);
    if (unheard.length > 0)
      return `The results of ${plural(unheard.length, 'file')} did not come. Run "gorgon gem install" to upgrade the listeners.`;

    const places = new Map(plan.listings[index]?.files.map(({ file }, place) => [file, place]));
    const question = {
      suite,
      files: files.toSorted((a, b) => (places.get(a.file) ?? 0) - (places.get(b.file) ?? 0)),
      others: resultsIn(artifacts.swept, index, artifacts).map(unpack),
      failed: summary.problems.length > 0 || own.some(({ status }) => !isPass(status)),
      beganAtMs,
    };
    const cwd = join(root, suite.cwd);
    const { output, failure } = await tool({ question, folder, cwd, env: suiteEnv(suite, cwd, env), signal });
    if (output.trim()) notify('info', output.trim());
    return failure;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function failureOutside({ status, errors }: Verdict, results: string[]): string | undefined {
  const isTold = isPass(status) || (status === 'failed' && results.length > 0);
  return isTold ? undefined : errors.join('\n') || 'The file failed.';
}
