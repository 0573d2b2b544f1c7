// What the originator tells reporters. These stay in one process, so they need types and no schemas.
import type { RunnerName } from './job.ts';
import type { FileResult, TestResult } from './results.ts';

export interface FileName {
  path: string;
  /** Present when the run may have several suites. */
  suite?: string;
  project?: string;
}

export interface Attempt {
  listener: string;
  worker: number;
  /** The time since the run began. */
  startedMs: number;
  /** Absent when the listener vanished: the attempt is `lost`. */
  result?: FileResult;
  /** It ran one part of a split file; counted from 1. */
  part?: { number: number; of: number };
  /** Where other files' tests ran between this file's: each stretch that the attempt consists of. */
  pieces?: Attempt[];
}

export type FileStatus = FileResult['status'] | 'flaky' | 'not_run';

export const isPass = (status: FileStatus): boolean => status === 'passed' || status === 'flaky';

/** One attempt's results in its framework's own form: gzipped JSON in base64, made in the folder `root`. */
export interface Replay {
  root: string;
  data: string;
}

/** How often one test failed in a file's repeats. With no name, it stands for failures outside the tests. */
export interface FailureRate {
  name?: string;
  runs: number;
  failed: number;
  /** The distinct failures, the commonest first. */
  failures: { message: string; count: number; listeners: string[] }[];
}

export interface Verdict extends FileName {
  status: FileStatus;
  durationMs: number;
  /** In order. A flaky file's earlier failure is here. */
  attempts: Attempt[];
  /** From the deciding attempt. A test that failed earlier is `flaky`, with that failure as its message. */
  tests: TestResult[];
  /** The deciding attempt's, or the reason for a verdict that no attempt gave. */
  errors: string[];
  /** It passed earlier with the same inputs, and did not run. Its tests and time are from then. */
  cached?: true;
  /** It passed in an earlier attempt of this CI run, and did not run. Its tests and time are from then. */
  earlier?: true;
  /** What the project's reporters need of it, kept for a later run that skips it. */
  replays?: Replay[];
  /** With `--repeat`. `tests` has those that ever failed, and the last of `attempts` is a failed one if any is. */
  repeats?: { runs: number; failed: number; tests: FailureRate[] };
  /** In the summary, for a file that failed: the shell command that runs it without Gorgon. */
  reproduce?: string;
}

/** The stretches that an attempt ran as. An attempt in pieces has its files and coverage data in each piece. */
export function piecesOf(attempt: Attempt): Attempt[] {
  return attempt.pieces ?? [attempt];
}

/** The last attempt or, where a file's parts gave its verdict, theirs. */
export function decidingAttempts({ attempts }: Verdict): Attempt[] {
  return attempts.at(-1)?.part ? attempts.filter(({ result }) => result) : attempts.slice(-1);
}

export type ListenerPhase = 'queued' | 'syncing' | 'installing' | 'starting' | 'running' | 'left' | 'out';

export interface ListenerView {
  id: string;
  name: string;
  slots: number;
  firstWorkerId?: number;
  /** `left`: it ended in good order. `out`: it failed or was lost, and a warning says why. */
  phase: ListenerPhase;
  /** Such as `npm ci`, or whose job is ahead. */
  detail?: string;
}

/** A remark of the summary, about some tests, a path or a listener. */
export interface Note {
  kind:
    /** It ran here, by itself. */
    | 'native'
    /** It did not run. */
    | 'left_out'
    /** A task runner replayed it. */
    | 'cached'
    /** The cache is on, but could not record these files. */
    | 'not_cached'
    /** What `--cache-audit` found. */
    | 'audit'
    /** A path that a failure names is here, but not on the listeners. */
    | 'not_synced'
    /** A listener's runtime or packages are not those that the project asks for. */
    | 'differs'
    /** A listener failed files that pass elsewhere. */
    | 'evicted'
    /** What this node did in a shared CI run. */
    | 'ci';
  what: string;
  /** Why, or how to change it. */
  advice?: string;
}

export const unrunReporter = (name: string, why: string): Note => ({
  kind: 'left_out',
  what: `the reporter ${name}`,
  advice: why,
});

/** The project's own test command, and how it ended. */
export interface ScriptResult {
  /** Absent for a command that is no package script, such as `rake test`. */
  name?: string;
  /** The script's text. */
  command: string;
  /** What started it, such as `npm test`. */
  run: string;
  /** Absent if it was stopped or killed. */
  exitCode: number | undefined;
  /** It was one plain call, which Gorgon made itself. */
  isPlain?: boolean;
}

/**
 * In a problem, this comes before the last lines of a command that failed. A terminal has shown them already.
 */
export const LAST_OUTPUT = '\nIts last output:\n';

export interface RunSummary {
  status: 'passed' | 'failed' | 'error' | 'cancelled';
  /** One for every planned file, in the plan's order. */
  verdicts: Verdict[];
  /** Failures that belong to no file, such as a global teardown's. */
  problems: string[];
  /** Those of `problems` that say that a command failed, maybe for a test that it ran natively. */
  commandProblems?: string[];
  /** With `error`: what prevented a verdict, and the next step. The command prints it. */
  error?: string;
  /** `--fail-fast` ended the run early. */
  failedFast?: boolean;
  /** `--fail-on-flaky` was given, and a file was flaky. */
  failedOnFlaky?: boolean;
  /** A file that the run had to wait for, and what `split` would save by its tests' times. */
  bound?: { file: FileName; durationMs: number; savingMs: number };
  script?: ScriptResult;
  notes?: Note[];
  /** Present when CI nodes shared the run: the names of this one and of its originator. */
  ci?: { node: string; originator: string; isOriginator: boolean };
  durationMs: number;
}

/** Whether a file lets its run pass. */
export function passesIn({ failedOnFlaky }: RunSummary, { status }: Verdict): boolean {
  return failedOnFlaky ? status === 'passed' : isPass(status);
}

export type RunEvent =
  /** The project's own command, such as `npm test`, begins. */
  | { type: 'command'; command: string }
  /** Whole lines that it printed. */
  | { type: 'output'; output: string }
  /** One for each job. Its files are numbered on from those of the jobs before. */
  | {
      type: 'planned';
      runners: RunnerName[];
      local: boolean;
      /** The listeners are the nodes of a CI run. */
      onNodes?: boolean;
      /** Each file runs this often, and events tell its runs apart by their `repeat`. */
      repeats?: number;
      /** `expectedMs` is absent for a file with no recorded time. Events name files by index. */
      files: (FileName & { expectedMs?: number })[];
    }
  /** A listener joined, or its phase or detail changed. */
  | { type: 'listener'; listener: ListenerView }
  | { type: 'started'; file: number; repeat?: number; listenerId: string; worker: number }
  /** It is not running now: its other tests come later in the framework's order, or its failure is checked. */
  | { type: 'paused'; file: number; repeat?: number }
  /** An attempt ended with no verdict: it was lost, or it failed and the file is tried again. */
  | { type: 'retrying'; file: number; repeat?: number; attempt: Attempt }
  /** The file failed. This will be its verdict, unless its listener proves to be at fault. */
  | { type: 'unconfirmed'; file: number; verdict: Verdict }
  /** One of a file's repeats has ended. Its verdict follows the last. */
  | { type: 'repeated'; file: number; repeat: number; verdict: Verdict }
  /** Files that did not run get none; the summary has them. */
  | { type: 'verdict'; file: number; verdict: Verdict }
  | { type: 'problem'; message: string }
  /** May come before `planned`. */
  | { type: 'notice'; level: 'info' | 'warning'; message: string }
  /** Always last. It comes without `planned` when planning failed. */
  | { type: 'ended'; summary: RunSummary };

/** Shows the user a line. */
export type Notify = (level: 'info' | 'warning', message: string) => void;

export function notifier(emit: (event: RunEvent) => void): Notify {
  return (level, message) => emit({ type: 'notice', level, message });
}

/** `atMs` counts from the start of the run. */
export type TimedEvent = RunEvent & { atMs: number };
