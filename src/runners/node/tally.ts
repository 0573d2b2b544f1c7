import { describeExit } from '../../base/process/describe-exit.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { Exit, FileEnd } from '../../protocol/worker.ts';
import type { Note } from './channel.ts';

/** How node:test words an uncaught exception that it could charge to no running test. */
const LATE_ERROR = /^(?:Error|Warning): .* generated asynchronous activity after the test ended/s;
const WHILE_LOADING = /^ +at (?:async )?(?:ModuleJob\.run|Module\._compile) /m;

/** What one file's process has said, and what that comes to once it has ended. */
export class Tally {
  #reported = 0;
  #failed = false;
  #started = false;
  #ended = false;
  #output = '';
  #split: FileEnd['split'];
  #thrown: { message: string; afterReports: number } | undefined;
  readonly #errors: string[] = [];
  readonly #late: string[] = [];
  readonly #excused: string[] = [];

  add(note: Note): void {
    if (note.type === 'test' || note.type === 'suite') this.#reported += 1;
    if (note.type === 'test' && note.test.status === 'failed') this.#failed = true;
    if (note.type === 'test' && note.excused) this.#excused.push(note.excused);
    if (note.type === 'suite' && note.failure) this.#errors.push(note.failure);
    if (note.type === 'thrown') this.#thrown = { message: note.message, afterReports: this.#reported };
    if (note.type === 'started') this.#started = true;
    if (note.type === 'end') [this.#ended, this.#split] = [true, note.split];
    if (note.type !== 'diagnostic') return;
    if (LATE_ERROR.test(note.message)) this.#late.push(note.message);
    else if (this.#output.length < LIMITS.outputChars) this.#output += `ℹ ${note.message}\n`;
  }

  /** `name` is the file's. Passing takes both the end marker and exit code 0. */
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

    const isUncharged = this.#late.length > 0 || !this.#ended || (diedOfThrow && this.#reported === 0);
    errors.push(...this.#late, ...(thrown && isUncharged ? [thrown.message] : []));
    if (errors.length === 0 && !this.#failed) {
      errors.push(`The file's process ${describeExit(exit)}, though no test failed.`, ...this.#excused);
    }
    const failedToLoad =
      thrown && isUncharged && (this.#reported === 0 || WHILE_LOADING.test(thrown.message));
    return { output, errors, noRetry: failedToLoad ? 'load-error' : undefined };
  }
}

const EXITED_EARLY =
  'process.exit() was called before node:test had finished, so tests may not have run. To end a file that would hang, use --test-force-exit.';
