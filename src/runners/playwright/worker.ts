import { appendFileSync } from 'node:fs';
import { plural } from '../../base/text/text.ts';
import type { Exit, FileEnd, FileToRun, SpawnRequest } from '../../protocol/worker.ts';
import { saveResults } from '../reporters/results.ts';
import type { Connection } from '../worker-kit/connection.ts';
import type { Dispatcher, EnvByProject, WorkerProcess } from './api.ts';
import { attachmentsOf, snapshotsIn } from './artifacts.ts';
import { WorkerDispatcher } from './dispatcher.ts';
import { keyOf } from './projects.ts';
import type { Recorder } from './recorder.ts';
import { didNotRun, diedWithWorker, resultOf } from './results.ts';
import type { TestsByFile } from './tests-by-file.ts';

const WROTE_SNAPSHOT = ', writing actual.';
const NAMES_SNAPSHOT = /, writing actual\.|A snapshot is generated at/;

/** What the workers of one host share. */
export interface HostState {
  testsByFile: TestsByFile;
  /** Present when the suite has reporters. */
  recorder: Recorder | undefined;
  template: Dispatcher | undefined;
  dispatchers: Set<WorkerDispatcher>;
  /** What set-up projects left in the environment. */
  env: EnvByProject;
  failOnFlaky: boolean;
}

/** One worker, as the manager sees it. Its process is replaced whenever Playwright wants a new one. */
export class PlaywrightWorker {
  readonly #host: HostState;
  readonly #log: string;
  readonly #dispatcher: WorkerDispatcher | undefined;
  #crash: Exit | undefined;
  #wroteSnapshot = false;
  /** What was printed about snapshots while the file ran. */
  #snapshotMessages: string[] = [];
  #killed = false;

  constructor(host: HostState, { workerId, env: own, log }: SpawnRequest) {
    this.#host = host;
    this.#log = log;
    const { template, dispatchers } = host;
    const env = new Map([...host.env].map(([project, inherited]) => [project, { ...inherited, ...own }]));
    const onWorker = (worker: WorkerProcess): void => this.#watch(worker);
    this.#dispatcher =
      template && new WorkerDispatcher({ template, dispatchers, parallelIndex: workerId - 1, env, onWorker });
  }

  async serve(manager: Connection): Promise<void> {
    await manager.send({ type: 'ready' });
    for (let request = await manager.next(); request.type === 'run'; request = await manager.next()) {
      await manager.send({ type: 'done', ...(await this.#run(request, manager)) });
    }
    await this.#dispatcher?.stop();
    await manager.send({ type: 'closed' });
  }

  kill(): void {
    this.#killed = true;
    this.#dispatcher?.kill();
  }

  async #run(file: FileToRun, manager: Connection): Promise<FileEnd> {
    const groups = this.#host.testsByFile.take(file);
    if (!Array.isArray(groups)) return groups;
    const takeEvents = (): unknown => this.#host.recorder?.take([keyOf(file.project, file.file)]);
    // An attempt that was killed has left some.
    takeEvents();
    this.#wroteSnapshot = false;
    this.#snapshotMessages = [];
    const beganAtMs = Date.now();
    if (groups.length > 0) await this.#dispatcher?.run(groups);

    saveResults(manager.init, takeEvents);
    const tests = groups.flatMap((group) => group.tests);
    const results = tests.map(resultOf);
    await manager.sendTests(results);
    if (!manager.init.inPlace) {
      const failures = tests
        .flatMap((test) => test.results.flatMap((result) => result.errors))
        .flatMap(({ message = '' }) => (NAMES_SNAPSHOT.test(message) ? message : []));
      const snapshots = await snapshotsIn(
        [...this.#snapshotMessages, ...failures],
        manager.init.root,
        beganAtMs,
      );
      // When asked to update, Playwright only prints what it wrote. Otherwise it fails the test.
      const unasked = snapshots.filter((path) => failures.some((failure) => failure.includes(path)));
      await manager.send({ type: 'wrote', paths: [...attachmentsOf(tests), ...snapshots], unasked });
    }
    const errors: string[] = [];
    const missed = tests.filter(didNotRun).length;
    if (missed > 0 && !results.some(({ status }) => status === 'failed'))
      errors.push(`Playwright did not run ${plural(missed, 'test')} of this file.`);
    for (const { name, status, message } of results) {
      if (this.#host.failOnFlaky && status === 'flaky')
        errors.push(`"${name}" was flaky, and failOnFlakyTests is set.
${message}`);
    }
    const wrote = this.#wroteSnapshot || results.some(({ message }) => message?.includes(WROTE_SNAPSHOT));
    return {
      errors,
      crash: tests.some(diedWithWorker) ? this.#crash : undefined,
      noRetry: wrote ? 'wrote-snapshot' : undefined,
    };
  }

  #watch(worker: WorkerProcess): void {
    const print = ({ text, buffer = '' }: { text?: string; buffer?: string }): void => {
      if (text?.includes(WROTE_SNAPSHOT)) this.#wroteSnapshot = true;
      if (text && NAMES_SNAPSHOT.test(text)) this.#snapshotMessages.push(text);
      if (!this.#killed) appendFileSync(this.#log, text ?? Buffer.from(buffer, 'base64'));
    };
    worker.on('stdOut', print).on('stdErr', print);
    worker.on('exit', ({ unexpectedly, code, signal }: Exit & { unexpectedly: boolean }) => {
      if (unexpectedly) this.#crash = { code, signal };
    });
  }
}
