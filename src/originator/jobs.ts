// Turns suites into jobs, and adds their outcomes to the run's tally. Here, each call is a job of its own,
// and they share the slots. A listener takes one job at a time, so there the calls that wait become one job
// together.
import { deferred, pause, type Deferred } from '../base/async/async.ts';
import type { ChosenSuite } from '../project/test-plan.ts';
import { passesIn, type RunEvent } from '../protocol/events.ts';
import type { RunOutput } from './outcome.ts';
import type { Declined } from './plan/list-suites.ts';
import type { RunJob } from './run-request.ts';
import type { Tally } from './tally.ts';

/** The calls that a task runner starts together arrive within about this time. */
const GATHER_MS = 150;

export type SuiteEnd =
  /** `leftOut`: no coverage comes here, because the run's paths leave it out or another node has it. */
  | { type: 'ran'; passed: boolean; leftOut?: boolean }
  | ({ type: 'declined' } & Declined)
  | { type: 'stopped' };

/** A suite that has no files, and may have none, passes. */
export const hasPassed = (end: SuiteEnd | undefined): boolean =>
  end?.type === 'ran' ? end.passed : end?.type === 'declined' && !end.runsNatively;

/** How the suite's call exits. */
export const exitOf = (end: SuiteEnd | undefined): { exitCode: number; leftOut?: boolean } => ({
  exitCode: hasPassed(end) ? 0 : 1,
  leftOut: end?.type === 'ran' && end.leftOut,
});

interface JobsOptions {
  runJob: RunJob;
  tally: Tally;
  output: RunOutput;
  signal: AbortSignal;
  /** Several jobs may run at once. */
  local: boolean;
  /** A lock holds within one job, so then they may not. */
  hasLocks: boolean;
  failFast: boolean;
  /** The run is narrowed to no file: only a suite that is `whole` has any to run. */
  choosesNothing: boolean;
}

interface WaitingCall {
  suite: ChosenSuite;
  gone: AbortSignal;
  end: Deferred<SuiteEnd>;
}

export class Jobs {
  readonly #options: JobsOptions;
  readonly #waiting: WaitingCall[] = [];
  #isDraining = false;
  #lastCall = Promise.resolve();
  #running = 0;
  #files = 0;

  constructor(options: JobsOptions) {
    this.#options = options;
  }

  runCall(suite: ChosenSuite, gone: AbortSignal): Promise<SuiteEnd> {
    const call = { suite, gone, end: deferred<SuiteEnd>() };
    const { local, hasLocks } = this.#options;
    if (local && hasLocks) this.#lastCall = this.#lastCall.then(() => this.#runCalls([call]));
    else if (local) void this.#runCalls([call]);
    else if (this.#waiting.push(call) && !this.#isDraining) void this.#drain();
    return call.end.promise;
  }

  async #drain(): Promise<void> {
    this.#isDraining = true;
    while (this.#waiting.length > 0) {
      if (this.#waiting.some(({ suite }) => suite.cwd !== '.')) await pause(GATHER_MS);
      await this.#runCalls(this.#waiting.splice(0));
    }
    this.#isDraining = false;
  }

  async #runCalls(all: WaitingCall[]): Promise<void> {
    const calls = all.filter(({ gone }) => !gone.aborted);
    const unwanted = new AbortController();
    for (const { gone } of calls)
      gone.addEventListener('abort', () => calls.every((call) => call.gone.aborted) && unwanted.abort());
    const ends = await this.run(
      calls.map(({ suite }) => suite),
      { unwanted: unwanted.signal, hasAllPaths: false },
    );
    for (const { suite, end } of all) end.resolve(ends.get(suite) ?? { type: 'stopped' });
  }

  /** Runs one job. Never throws. With `hasAllPaths`, a path that none of the suites has is refused at once. */
  async run(
    all: ChosenSuite[],
    { unwanted, hasAllPaths }: { unwanted?: AbortSignal; hasAllPaths: boolean },
  ): Promise<Map<ChosenSuite, SuiteEnd>> {
    const { runJob, tally, failFast, choosesNothing, signal: cancel } = this.#options;
    const every = (end: SuiteEnd): Map<ChosenSuite, SuiteEnd> => new Map(all.map((suite) => [suite, end]));
    if (tally.isOver || cancel.aborted || (failFast && tally.hasFailed)) return every({ type: 'stopped' });
    const ends = every({ type: 'ran', passed: true, leftOut: true });
    const suites = all.filter(({ whole }) => whole || !choosesNothing);
    if (suites.length === 0) return ends;

    const signal = unwanted ? AbortSignal.any([cancel, unwanted]) : cancel;
    this.#running++;
    try {
      const { summary, kind, plan, isElsewhere } = await runJob({
        suites,
        hasAllPaths,
        signal,
        output: this.#outputFor(ends),
      });
      // The script has only lost interest in this job. The run goes on, and its files count as not run.
      const isDropped = summary.status === 'cancelled' && unwanted?.aborted && !cancel.aborted;
      tally.noteJob(ends, { summary: isDropped ? { ...summary, status: 'failed' } : summary, kind });
      if (summary.status === 'cancelled' || summary.status === 'error') return every({ type: 'stopped' });
      for (const [index, suite] of plan.chosen.entries()) {
        const own = summary.verdicts.filter((_, file) => plan.files[file]?.suite === index);
        ends.set(suite, {
          type: 'ran',
          passed: summary.problems.length === 0 && own.every((verdict) => passesIn(summary, verdict)),
          leftOut: isElsewhere,
        });
      }
      for (const [suite, why] of plan.declined) ends.set(suite, { type: 'declined', ...why });
      return ends;
    } catch (error) {
      if (!signal.aborted) tally.fail(error);
      return every({ type: 'stopped' });
    } finally {
      this.#running--;
    }
  }

  /** A job numbers its files from 0, and reporters number those of the whole run. */
  #outputFor(job: object): RunOutput {
    const { output, tally } = this.#options;
    let first = 0;
    const emit = (event: RunEvent): void => {
      if (event.type === 'planned') {
        first = this.#files;
        this.#files += event.files.length;
        tally.notePlanned(job);
      }
      // While another job runs, the one listener here is still running.
      if (event.type === 'listener' && this.#running > 1 && event.listener.phase !== 'running') return;
      output.emit('file' in event && first > 0 ? { ...event, file: event.file + first } : event);
    };
    return { ...output, emit };
  }
}
