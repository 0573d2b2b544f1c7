// Adds up a run's jobs and commands into its one summary.
import { relative } from 'node:path';
import { deferred } from '../base/async/async.ts';
import { explain, GorgonError, type FaultKind } from '../base/errors/gorgon-error.ts';
import type { TestCommand } from '../project/test-plan.ts';
import type { Ran } from '../project/unrun-tests.ts';
import { isPass, type Note, type RunSummary, type Verdict } from '../protocol/events.ts';
import type { RunnerName } from '../protocol/job.ts';
import type { CommandState } from './history/record-failures.ts';
import type { Outcome } from './outcome.ts';
import type { NativeProgram } from './script/shim/settings.ts';

export class Tally {
  readonly notes: Note[] = [];
  /** Failures outside the files, beside those of the jobs. */
  readonly problems: string[] = [];
  /**
   * The same for a command. Unlike the others, a `--failed` run checks them, since it runs the command again.
   */
  readonly commandProblems: string[] = [];
  /** The calls whose chosen files all have a verdict, as digests. */
  readonly reachedCalls = new Set<string>();
  readonly ran: Ran = { runners: new Set(), places: [], text: '', programs: [], delegated: false };
  /** Tests have run natively, whose files Gorgon does not know. */
  ranNativeTests = false;
  /** A framework with no runner was given the run's paths and arguments. */
  nativeTookArguments = false;
  /** A command has failed, even if only because a file did. */
  commandFailed = false;
  script: RunSummary['script'];

  /** In the order of their `planned` events, by which reporters number the files. */
  readonly #jobs = new Map<object, RunSummary | undefined>();
  readonly #names = new Set<string>();
  readonly #cancel = deferred();
  #isCancelled = false;
  #ranCommand = false;
  #error: { text: string; kind?: FaultKind } | undefined;
  #bug: { error: unknown } | undefined;

  /** Resolves when another user cancels one of the run's jobs. */
  get cancelled(): Promise<void> {
    return this.#cancel.promise;
  }

  /** No further job may begin. */
  get isOver(): boolean {
    return this.#isCancelled || this.#error !== undefined || this.#bug !== undefined;
  }

  get hasFailed(): boolean {
    return this.commandFailed || this.#summaries.some(({ status }) => status === 'failed');
  }

  get verdicts(): Verdict[] {
    return this.#summaries.flatMap((summary) => summary.verdicts);
  }

  /** What `--failed` must know of the run's commands. Absent if it had none. */
  get commandState(): CommandState | undefined {
    if (!this.#ranCommand) return undefined;
    // A command that failed by itself may have judged all of its calls together, as nyc does.
    const reached = this.commandProblems.length > 0 ? [] : [...this.reachedCalls];
    return { passed: !this.commandFailed && !this.isOver && this.commandProblems.length === 0, reached };
  }

  get #summaries(): RunSummary[] {
    return [...this.#jobs.values()].filter((summary) => summary !== undefined);
  }

  /** Keeps a job's place. `job` is any object that stands for it. */
  notePlanned(job: object): void {
    this.#jobs.set(job, undefined);
  }

  noteJob(job: object, { summary, kind }: Outcome): void {
    this.#jobs.set(job, summary);
    if (summary.status === 'error') this.#error ??= { text: summary.error ?? '', kind };
    if (summary.status === 'cancelled') this.cancel();
  }

  cancel(): void {
    this.#isCancelled = true;
    this.#cancel.resolve();
  }

  /** For what prevents a verdict. `outcome` throws it again if it is a bug of Gorgon's. */
  fail(error: unknown): void {
    if (error instanceof GorgonError) this.#error ??= { text: explain(error), kind: error.kind };
    else this.#bug ??= { error };
  }

  noteSuite(runner: RunnerName, cwd: string): void {
    this.ran.runners.add(runner);
    this.ran.places.push(cwd);
  }

  noteProgram({ cwd, name, isTest, tookArguments }: NativeProgram, root: string): void {
    this.ran.places.push(relative(root, cwd));
    this.ran.programs.push({ name, cwd });
    this.ran.delegated ||= /^(?:turbo|nx|lerna|lage|wireit|moon)$/.test(name);
    this.ranNativeTests ||= isTest;
    this.nativeTookArguments ||= tookArguments;
  }

  noteCommand(
    { script, shown, texts = [], cwd, prepares }: TestCommand,
    exitCode: number | undefined,
    calls: number,
  ): void {
    this.#ranCommand = true;
    this.script ??= { name: script?.name, command: script?.text ?? shown, run: shown, exitCode };
    this.ran.text += [shown, ...texts].join('\n');
    this.ran.places.push(cwd);
    this.ran.delegated ||= /\b(?:turbo|nx|lerna|lage|wireit|moon)\b/.test(this.ran.text);
    this.ranNativeTests ||= calls === 0 && !prepares;
  }

  /** A command that failed along with a file, or on the `missed` thresholds, needs no message of its own. */
  failCommand(message: string, missed: string[] = []): void {
    this.commandFailed = true;
    const isExplained = this.isOver || this.#summaries.some(({ status }) => status === 'failed');
    const judged = this.judged(missed);
    this.commandProblems.push(...(isExplained || judged.length > 0 ? judged : [message]));
  }

  /**
   * The problem that a coverage wrapper's missed thresholds make. They say nothing unless every file has
   * ended.
   */
  judged(missed: string[]): string[] {
    const isWhole = this.verdicts.every(({ status }) => isPass(status) || status === 'failed');
    return isWhole && !this.isOver && missed.length > 0 ? [missed.join('\n')] : [];
  }

  /** `jest`, then `jest 2`. */
  uniqueName(wanted: string): string {
    let name = wanted;
    for (let number = 2; this.#names.has(name); number++) name = `${wanted} ${number}`;
    this.#names.add(name);
    return name;
  }

  /** Its problems lack `commandProblems`, which the run adds once it has recorded its failures. */
  outcome(durationMs: number): Outcome {
    if (this.#bug) throw this.#bug.error;
    const { verdicts, script, commandProblems } = this;
    const jobs = this.#summaries;
    const all = [...this.notes, ...jobs.flatMap((job) => job.notes ?? [])];
    // Several jobs may have the same to say.
    const notes = [...new Map(all.map((note) => [JSON.stringify(note), note])).values()];
    const problems = [...jobs.flatMap((summary) => summary.problems), ...this.problems];
    const isGreen =
      !this.hasFailed &&
      problems.length + commandProblems.length === 0 &&
      verdicts.every(({ status }) => isPass(status));
    const ended = this.#error ? 'error' : isGreen ? 'passed' : 'failed';
    const status = this.#isCancelled ? 'cancelled' : ended;
    const error = this.#isCancelled
      ? jobs.find((job) => job.status === 'cancelled')?.error
      : this.#error?.text;
    const failedFast = status === ended && !this.#error ? jobs.some((job) => job.failedFast) : undefined;
    const bound = jobs.find((job) => job.bound)?.bound;
    const summary = {
      status,
      verdicts,
      problems,
      commandProblems,
      error,
      failedFast,
      ...(jobs.some((job) => job.failedOnFlaky) && { failedOnFlaky: true }),
      bound,
      notes,
      script,
      durationMs,
    } as const;
    return { summary, kind: this.#error?.kind };
  }
}
