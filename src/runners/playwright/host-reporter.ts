import type { Connection } from '../worker-kit/connection.ts';
import type { TestCase, TestError } from './api.ts';
import { attachmentsOf, snapshotsIn } from './artifacts.ts';
import { describeError, describeFailure, nameOf } from './results.ts';

/** Replaces the project's reporters, and tells the manager of every failure outside the distributed files. */
export class HostReporter {
  readonly #manager: Connection;
  #held: string[] = [];
  readonly #beganAtMs = Date.now();
  /** What Playwright says as it ends about inline snapshots: the files that it changed, or its patch. */
  readonly #baselines: string[] = [];
  #serving = false;
  /** The tests of set-up and teardown projects. */
  helperTests: TestCase[] = [];
  failOnFlaky = false;
  beforeExit: (() => void) | undefined;

  constructor(manager: Connection) {
    this.#manager = manager;
  }

  onStdOut(chunk: string | Buffer, test?: TestCase): void {
    if (!test || this.helperTests.includes(test)) process.stdout.write(chunk);
  }

  onStdErr(chunk: string | Buffer, test?: TestCase): void {
    if (!test && /New baselines created|git apply /.test(String(chunk))) this.#baselines.push(String(chunk));
    this.onStdOut(chunk, test);
  }

  onError(error: TestError): void {
    this.fail(describeError(error));
  }

  async beginServing(): Promise<void> {
    this.#reportHelperTests();
    this.#serving = true;
    for (const message of this.#held) this.fail(message);
    await this.#manager.send({ type: 'ready' });
  }

  /** Each failure has been reported, so the exit code is left to the project's exit handlers. */
  onEnd({ status }: { status: string }): { status: string } {
    return { status: status === 'failed' ? 'passed' : status };
  }

  /** Playwright calls this after every teardown, waits for it, and then ends the process. */
  async onExit(): Promise<void> {
    this.#reportHelperTests();
    this.beforeExit?.();
    const paths = await snapshotsIn(this.#baselines, this.#manager.init.root, this.#beganAtMs);
    await this.#manager.send({ type: 'wrote', paths });
    const message = this.#held.join('\n\n') || 'Playwright ended before it had run a test.';
    await this.#manager.send(this.#serving ? { type: 'closed' } : { type: 'fatal', message });
  }

  #reportHelperTests(): void {
    void this.#manager.send({ type: 'wrote', paths: attachmentsOf(this.helperTests) });
    for (const test of this.helperTests) {
      const outcome = test.outcome();
      if (outcome !== 'unexpected' && !(outcome === 'flaky' && this.failOnFlaky)) continue;
      const [, project, file] = test.titlePath();
      this.fail(`[${project}] ${file}: ${nameOf(test)}\n${describeFailure(test)}`);
    }
    this.helperTests = this.helperTests.filter(({ results }) => results.length === 0);
  }

  fail(message: string): void {
    if (this.#serving) void this.#manager.send({ type: 'problem', message });
    else this.#held.push(message);
  }
}
