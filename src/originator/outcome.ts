// What comes out of a run or a job: events while it lasts, and a summary.
import type { FaultKind } from '../base/errors/gorgon-error.ts';
import type { RunEvent, RunSummary } from '../protocol/events.ts';

/** Where a run's events go. */
export interface RunOutput {
  emit: (event: RunEvent) => void;
  /** The time since the run began. */
  elapsedMs: () => number;
}

export interface Outcome {
  summary: RunSummary;
  /** The kind of the summary's error, which decides the exit code. */
  kind?: FaultKind;
  /** Another CI node has originated the job, and has its verdicts and coverage. */
  isElsewhere?: boolean;
}

export function emptySummary(status: RunSummary['status'], { elapsedMs }: RunOutput): RunSummary {
  return { status, verdicts: [], problems: [], durationMs: elapsedMs() };
}
