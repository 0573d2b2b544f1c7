// What the HTML report carries for its script. Every string in it is sanitized, and every time is in
// milliseconds.
import type { FileStatus, RunSummary, Verdict } from '../../protocol/events.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { Totals } from '../verdicts.ts';

export type PageTest = [name: string, status: TestResult['status'], ms: number | null, message?: string];

export interface PageFile {
  label: string;
  status: FileStatus;
  ms: number;
  /** The listener and worker of the last attempt. */
  where: string;
  tests: PageTest[];
  errors: string[];
  output?: string;
  log?: string;
  /** One text for each failed attempt before the last. */
  earlier: string[];
  reproduce?: string;
  hint?: string;
  /** The command that follows up the hint. */
  bisect?: string;
  repeats?: Verdict['repeats'];
}

export type SetUp = 'queued' | 'syncing' | 'installing' | 'starting';
export type SpanKind = SetUp | 'planning' | 'passed' | 'failed' | 'unfinished';
/** `file` is an index into the page's files. */
export type Span = [kind: SpanKind, fromMs: number, toMs: number, file?: number];

export interface Lane {
  listener: string;
  worker: number;
  /** The time that its listener was in the run. Whatever of that no span covers is idle time. */
  present: [fromMs: number, toMs: number];
  spans: Span[];
}

export interface PageRun {
  status: RunSummary['status'];
  ms: number;
  /** ISO 8601. */
  endedAt: string;
  runners: string[];
  totals: Totals;
  errors: string[];
  notes: string[];
  warnings: string[];
  lanes: Lane[];
}

export interface Page extends PageRun {
  files: PageFile[];
}
