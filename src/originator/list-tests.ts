// `--list`: goes through a run, but only plans each job. A test script still runs, since only that shows its
// calls.
import type { ProjectSettings } from '../config/settings.ts';
import type { FileName, Notify, RunEvent } from '../protocol/events.ts';
import { lastFailures } from './history/last-failures.ts';
import { planJob } from './plan/plan.ts';
import { emptySummary, type Invocation, type Outcome, type RunJob } from './run-request.ts';
import { runTests } from './run-tests.ts';

interface ListRequest {
  settings: ProjectSettings;
  invocation: Invocation;
  signal: AbortSignal;
  notify: Notify;
}

export async function listTests(request: ListRequest): Promise<Outcome & { files: FileName[] }> {
  const { settings, signal, notify } = request;
  const { onlyFailed, paths: typed } = request.invocation;
  const emit = (event: RunEvent): void => {
    if (event.type === 'notice') notify(event.level, event.message);
    if (event.type === 'output') notify('info', event.output);
  };
  const output = { emit, elapsedMs: () => 0 };
  const files: FileName[] = [];
  const { paths, earlierCalls } = onlyFailed ? await lastFailures(settings, typed, notify) : { paths: typed };
  if (onlyFailed && paths.length === 0 && !earlierCalls)
    return { files, summary: emptySummary('passed', output) };

  const shared = { settings, pathsMet: new Set<string>() };
  const invocation = { ...request.invocation, paths };
  const runJob: RunJob = async (order) => {
    const plan = await planJob({ ...invocation, ...shared, ...order, notify });
    for (const { name } of plan.files) files.push(name);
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
