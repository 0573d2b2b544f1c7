// Hands each suite's coverage data to its runner or its wrapper, once, and lets the answer into the run's
// verdict.
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { explain } from '../../base/errors/gorgon-error.ts';
import { makeTempFolder } from '../../base/process/scratch.ts';
import { plural } from '../../base/text/text.ts';
import { WRITTEN_BY_TESTS } from '../../protocol/artifacts.ts';
import { decidingAttempts, isPass, piecesOf, type RunSummary, type Verdict } from '../../protocol/events.ts';
import type { Suite } from '../../protocol/job.ts';
import type { CoverageData } from '../../runners/coverage/coverage.ts';
import { deliver } from '../../runners/coverage/deliver.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { suiteEnv } from '../../runners/suite-env.ts';
import type { Plan } from '../plan/plan.ts';
import type { PlanRequest } from '../plan/request.ts';
import type { ArtifactStore, ReceivedBundle } from './artifact-store.ts';

interface Reporting extends Pick<PlanRequest, 'settings' | 'env' | 'signal' | 'notify'> {
  plan: Plan;
  artifacts: ArtifactStore;
  summary: RunSummary;
}

export async function reportCoverage(reporting: Reporting): Promise<RunSummary> {
  const { summary, plan, signal, notify } = reporting;
  if (summary.status === 'cancelled' || summary.status === 'error') {
    if (plan.suites.some(({ coverage }) => coverage) && summary.verdicts.some(hasEnded))
      notify('warning', 'There is no coverage report, because the run did not finish.');
    return summary;
  }
  const [missed, errors]: [string[], string[]] = [[], []];
  for (const [index, suite] of plan.suites.entries()) {
    const prefix = plan.suites.length > 1 ? `${suite.name}: ` : '';
    try {
      const outcome = await reportSuite(suite, index, reporting);
      if (outcome.missed) missed.push(prefix + outcome.missed);
      const so = suite.measured
        ? `${suite.measured.tool}'s report and thresholds do not count`
        : 'no threshold was judged';
      if (outcome.gap) errors.push(`${prefix}Coverage is incomplete, so ${so}: ${outcome.gap}.`);
    } catch (error) {
      if (signal.aborted) return { ...summary, status: 'cancelled' };
      errors.push(prefix + explain(error));
    }
  }
  if (summary.status === 'passed' && missed.length === 0)
    return errors.length > 0 ? { ...summary, status: 'error', error: errors.join('\n') } : summary;
  for (const error of errors) notify('warning', error);
  return { ...summary, status: 'failed', problems: [...summary.problems, ...missed] };
}

async function reportSuite(
  suite: Suite,
  index: number,
  { settings, env, signal, notify, plan, artifacts, summary }: Reporting,
): Promise<{ missed?: string; gap?: string }> {
  const verdicts = summary.verdicts.filter((_, file) => plan.files[file]?.suite === index);
  const deciding = verdicts
    .filter(hasEnded)
    .flatMap(decidingAttempts)
    .flatMap(piecesOf)
    .flatMap(({ result }) => artifacts.ofAttempt(result?.parcel));
  const awaited = new Set(deciding.flatMap(({ owedBy }) => owedBy?.process ?? []));
  const { coverage } = runnerNamed(suite.runner);
  const tool = suite.coverage || awaited.size > 0 ? coverage : undefined;
  const { measured } = suite;
  if (!tool && !measured) return {};

  const files = [...deciding, ...artifacts.swept].flatMap((bundle) =>
    bundle.coverage
      .filter((file) => file.suite === index && (awaited.size === 0 || awaited.has(file.process)))
      .map((file) => ({ ...file, bundle })),
  );
  const delivered = new Set(files.map(({ process }) => process));
  const missing = deciding.filter(({ owedBy }) => owedBy && !delivered.has(owedBy.process));
  const coversTeardown = measured !== undefined || tool?.coversTeardown === true;
  // What tests write themselves comes only with a listener's teardown.
  const lacksSome = delivered.has(WRITTEN_BY_TESTS) && artifacts.incomplete.length > 0;
  const gap = gapIn(verdicts, missing, lacksSome || (coversTeardown && !artifacts.anyComplete));

  const folder = makeTempFolder('gorgon-coverage-');
  try {
    const [data, wrapped]: [CoverageData[], CoverageData[]] = [[], []];
    for (const [number, { bundle, span, forWrapper }] of files.entries()) {
      const file = join(folder, `${number}.gz`);
      await writeFile(file, artifacts.spool.gzipped(bundle.id, span));
      (forWrapper ? wrapped : data).push({ file, root: bundle.root, listener: bundle.name });
    }
    if (measured) await deliver(measured, wrapped, settings.root);
    if (!tool) return { gap };
    // A process writes V8's data into one folder only.
    if (measured?.tool === 'c8' && tool.env) data.push(...wrapped);
    const cwd = join(settings.root, suite.cwd);
    const failed = verdicts.some(({ status }) => !isPass(status));
    const question = { suite, root: settings.root, data, whole: gap === undefined, failed };
    const { output, missed, warning } = await tool.report({
      question,
      folder,
      cwd,
      env: suiteEnv(suite, cwd, env),
      signal,
    });
    if (output.trim()) notify('info', output.trimEnd());
    if (warning) notify('warning', warning);
    return gap === undefined ? { missed } : { gap };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function hasEnded({ status }: Verdict): boolean {
  return status === 'passed' || status === 'flaky' || status === 'failed';
}

function gapIn(verdicts: Verdict[], missing: ReceivedBundle[], teardownUnheard: boolean): string | undefined {
  const unfinished = verdicts.filter((verdict) => !hasEnded(verdict));
  if (unfinished.length > 0) return `${plural(unfinished.length, 'file')} did not run to the end`;
  if (missing.length > 0) {
    const names = [...new Set(missing.map(({ name }) => name))].join(', ');
    return `the data of ${plural(missing.length, 'file')} did not arrive from ${names}`;
  }
  return teardownUnheard ? 'the data of the teardown did not arrive' : undefined;
}
