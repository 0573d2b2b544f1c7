import { LIMITS } from '../../base/limits.ts';
import { describeExit } from '../../base/process/describe-exit.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { Exit, FileEnd } from '../../protocol/worker.ts';
import type { ProbeEvent } from './channel.ts';

/** How node:test words an uncaught exception that belongs to no running test. */
const LATE_ERROR = /^(?:Error|Warning): .* generated asynchronous activity after the test ended/s;
const WHILE_LOADING = /^ +at (?:async )?(?:ModuleJob\.run|Module\._compile) /m;

/** Collects the events of one file's process, and turns them into the file's result once it has ended. */
export class ResultCollector {
  #reported = 0;
  #failed = false;
  #started = false;
  #ended = false;
  #output = '';
  #split: FileEnd['split'];
  #thrown: { message: string; afterReports: number } | undefined;
  readonly #errors: string[] = [];
  readonly #late: string[] = [];
  readonly #skippedFailure: string[] = [];

  add(event: ProbeEvent): void {
    if (event.type === 'test' || event.type === 'suite') this.#reported += 1;
    if (event.type === 'test' && event.test.status === 'failed') this.#failed = true;
    if (event.type === 'test' && event.skippedFailure) this.#skippedFailure.push(event.skippedFailure);
    if (event.type === 'suite' && event.failure) this.#errors.push(event.failure);
    if (event.type === 'thrown') this.#thrown = { message: event.message, afterReports: this.#reported };
    if (event.type === 'started') this.#started = true;
    if (event.type === 'end') [this.#ended, this.#split] = [true, event.split];
    if (event.type !== 'diagnostic') return;
    if (LATE_ERROR.test(event.message)) this.#late.push(event.message);
    else if (this.#output.length < LIMITS.outputChars) this.#output += `ℹ ${event.message}\n`;
  }

  /** `name` is the file's path. To pass, the process must have sent `end` and exited with code 0. */
  finish(exit: Exit, name: string): FileEnd & { tests?: TestResult[] } {
    const [output, errors, thrown] = [this.#output, [...this.#errors], this.#thrown];
    if (!this.#started) return { output, errors, crash: exit };
    const diedOfThrow = exit.code !== 0 && thrown?.afterReports === this.#reported;
    if (exit.signal || (!this.#ended && !diedOfThrow)) {
      if (exit.code === 0) errors.push(EXITED_EARLY);
      return { output, errors, crash: exit };
    }
    if (exit.code === 0) {
      // Node counts a file with no tests as one test.
      if (this.#reported === 0) return { output, errors, tests: [{ name, status: 'passed' }] };
      return { output, errors, split: this.#split };
    }

    const belongsToNoTest = this.#late.length > 0 || !this.#ended || (diedOfThrow && this.#reported === 0);
    errors.push(...this.#late, ...(thrown && belongsToNoTest ? [thrown.message] : []));
    if (errors.length === 0 && !this.#failed) {
      errors.push(
        `The file's process ${describeExit(exit)}, though no test failed.`,
        ...this.#skippedFailure,
      );
    }
    const failedToLoad =
      thrown && belongsToNoTest && (this.#reported === 0 || WHILE_LOADING.test(thrown.message));
    return { output, errors, noRetry: failedToLoad ? 'load-error' : undefined };
  }
}

const EXITED_EARLY =
  'process.exit() was called before node:test had finished, so tests may not have run. To end a file that would hang, use --test-force-exit.';
