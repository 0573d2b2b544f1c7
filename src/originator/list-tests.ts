// `--list`: goes through a run, but only plans each job. A test script still runs, since only that shows its
// calls.
import { together } from '../base/async/phases.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { FileName, Notify, RunEvent } from '../protocol/events.ts';
import { openCache } from './cache/skip.ts';
import { lastFailures } from './history/last-failures.ts';
import type { Invocation } from './invocation.ts';
import { emptySummary, type Outcome } from './outcome.ts';
import { planJob } from './plan/plan.ts';
import type { RunJob } from './run-request.ts';
import { runTests } from './run-tests.ts';

interface ListRequest {
  settings: ProjectSettings;
  invocation: Invocation;
  signal: AbortSignal;
  notify: Notify;
}

/** With the cache on, `cache` says whether the file would run, and why. */
type ListedFile = FileName & { cache?: string };

export async function listTests(request: ListRequest): Promise<Outcome & { files: ListedFile[] }> {
  const { settings, signal, notify } = request;
  const { onlyFailed, paths: typed } = request.invocation;
  const emit = (event: RunEvent): void => {
    if (event.type === 'notice') notify(event.level, event.message);
    if (event.type === 'output') notify('info', event.output);
  };
  const output = { emit, elapsedMs: () => 0 };
  const files: ListedFile[] = [];
  const { paths, earlierCalls } = onlyFailed ? await lastFailures(settings, typed, notify) : { paths: typed };
  if (onlyFailed && paths.length === 0 && !earlierCalls)
    return { files, summary: emptySummary('passed', output) };

  const shared = { settings, pathsMet: new Set<string>() };
  const invocation = { ...request.invocation, paths };
  const runJob: RunJob = async (order) => {
    const [plan, cache] = await together([
      planJob({ ...invocation, ...shared, ...order, notify }),
      openCache({ ...invocation, settings, local: !settings.connection, notify, signal }),
    ]);
    await cache?.check(plan);
    await cache?.close();
    for (const file of plan.files) {
      const finding = cache?.findings.get(file);
      files.push({
        ...file.name,
        cache: finding && ('pass' in finding ? 'cached' : `runs: ${finding.reason}`),
      });
    }
    return { summary: emptySummary('passed', output), plan };
  };
  const tally = await runTests({
    ...shared,
    invocation,
    earlierCalls,
    listing: true,
    local: true,
    runJob,
    output,
    signal,
  });
  const { summary, kind } = tally.outcome(0);
  return { files, summary: { ...summary, problems: [...summary.problems, ...tally.commandProblems] }, kind };
}
