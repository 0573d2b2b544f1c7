import { writeAtomically } from '../base/fs/write-atomically.ts';
import type { Attempt, RunSummary, Verdict } from '../protocol/events.ts';
import type { TestResult } from '../protocol/results.ts';
import { writeAtEnd, type Reporter } from './reporter.ts';
import { totalsOf } from './verdicts.ts';

/** Writes the report that docs/reference/reports.md describes. */
export function jsonReporter(path: string): Reporter {
  return writeAtEnd({
    what: `the JSON report to ${path}`,
    hint: 'Give --json a path that you can write to.',
    write: (summary, warnings) => writeAtomically(path, serialize(summary, warnings)),
  });
}

/** One line and one buffer for each file: a whole report can be longer than a string may be. */
function serialize(summary: RunSummary, warnings: string[]): Buffer {
  const { script, ci } = summary;
  const head = JSON.stringify({
    version: 1,
    status: summary.status,
    duration_ms: Math.round(summary.durationMs),
    totals: totalsOf(summary.verdicts),
    error: summary.error,
    failed_fast: summary.failedFast,
    failed_on_flaky: summary.failedOnFlaky,
    script: script && {
      name: script.name,
      command: script.command,
      run: script.run,
      exit_code: script.exitCode ?? null,
    },
    ci: ci && { node: ci.node, originator: ci.originator },
    problems: summary.problems,
    notes: summary.notes,
    warnings,
  });
  const files = summary.verdicts.map((verdict, index) =>
    Buffer.from(`${index === 0 ? '' : ','}\n${JSON.stringify(fileEntry(verdict))}`),
  );
  return Buffer.concat([Buffer.from(`${head.slice(0, -1)},"files":[`), ...files, Buffer.from('\n]}\n')]);
}

function fileEntry(verdict: Verdict): object {
  return {
    path: verdict.path,
    suite: verdict.suite,
    project: verdict.project,
    status: verdict.status,
    cached: verdict.cached,
    passed_earlier: verdict.earlier,
    duration_ms: Math.round(verdict.durationMs),
    errors: verdict.errors,
    reproduce: verdict.reproduce,
    repeats: verdict.repeats,
    attempts: verdict.attempts.map(attemptEntry),
    tests: verdict.tests.map(testEntry),
  };
}

function attemptEntry({ listener, worker, startedMs, result, part }: Attempt): object {
  const entry = {
    listener,
    worker,
    part,
    status: result?.status ?? 'lost',
    started_ms: Math.round(startedMs),
    duration_ms: Math.round(result?.durationMs ?? 0),
  };
  if (!result || result.status === 'passed') return entry;
  return {
    ...entry,
    errors: result.errors,
    failed_tests: result.tests.filter((test) => test.status === 'failed').map(testEntry),
    output: result.output,
    log: result.log,
    seed: result.shuffle?.seed,
  };
}

function testEntry({ name, status, message, durationMs }: TestResult): object {
  return {
    name,
    status,
    message,
    duration_ms: durationMs === undefined ? undefined : Math.round(durationMs),
  };
}
