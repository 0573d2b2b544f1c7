import { appendFileSync } from 'node:fs';
import { plural } from '../../base/text/text.ts';
import type { Exit, FileEnd, FileToRun, SpawnRequest } from '../../protocol/worker.ts';
import type { Link } from '../worker-kit/link.ts';
import type { Catalogue } from './catalogue.ts';
import { Lane } from './lane.ts';
import { didNotRun, diedWithWorker, resultOf } from './results.ts';
import type { Dispatcher, EnvByProject, WorkerProcess } from './shapes.ts';
import { attachmentsOf, snapshotsIn } from './written.ts';

const WROTE_SNAPSHOT = ', writing actual.';
const NAMES_SNAPSHOT = /, writing actual\.|A snapshot is generated at/;

/** What the slots of one host share. */
export interface Stage {
  catalogue: Catalogue;
  model: Dispatcher | undefined;
  lanes: Set<Lane>;
  /** What set-up projects left in the environment. */
  env: EnvByProject;
  failOnFlaky: boolean;
}

/** One worker, as the manager sees it. Its process is replaced whenever Playwright wants a new one. */
export class Slot {
  readonly #stage: Stage;
  readonly #log: string;
  readonly #lane: Lane | undefined;
  #death: Exit | undefined;
  #wroteSnapshot = false;
  /** What was printed about snapshots while the file ran. */
  #said: string[] = [];
  #killed = false;

  constructor(stage: Stage, { workerId, env: own, log }: SpawnRequest) {
    this.#stage = stage;
    this.#log = log;
    const { model, lanes } = stage;
    const env = new Map([...stage.env].map(([project, inherited]) => [project, { ...inherited, ...own }]));
    const onWorker = (worker: WorkerProcess): void => this.#watch(worker);
    this.#lane = model && new Lane({ model, lanes, parallelIndex: workerId - 1, env, onWorker });
  }

  async serve(link: Link): Promise<void> {
    await link.send({ type: 'ready' });
    for (let order = await link.next(); order.type === 'run'; order = await link.next()) {
      await link.send({ type: 'done', ...(await this.#run(order, link)) });
    }
    await this.#lane?.stop();
    await link.send({ type: 'closed' });
  }

  kill(): void {
    this.#killed = true;
    this.#lane?.kill();
  }

  async #run(file: FileToRun, link: Link): Promise<FileEnd> {
    const groups = this.#stage.catalogue.take(file);
    if (!Array.isArray(groups)) return groups;
    this.#wroteSnapshot = false;
    this.#said = [];
    const beganAtMs = Date.now();
    if (groups.length > 0) await this.#lane?.run(groups);

    const tests = groups.flatMap((group) => group.tests);
    const results = tests.map(resultOf);
    await link.sendTests(results);
    if (!link.init.inPlace) {
      const failures = tests.flatMap((test) => test.results.flatMap((result) => result.errors));
      const said = [...this.#said, ...failures.map(({ message = '' }) => message)].filter((text) =>
        NAMES_SNAPSHOT.test(text),
      );
      const snapshots = await snapshotsIn(said, link.init.root, beganAtMs);
      await link.send({ type: 'wrote', paths: [...attachmentsOf(tests), ...snapshots] });
    }
    const errors: string[] = [];
    const missed = tests.filter(didNotRun).length;
    if (missed > 0 && !results.some(({ status }) => status === 'failed'))
      errors.push(`Playwright did not run ${plural(missed, 'test')} of this file.`);
    for (const { name, status, message } of results) {
      if (this.#stage.failOnFlaky && status === 'flaky')
        errors.push(`"${name}" was flaky, and failOnFlakyTests is set.
${message}`);
    }
    const wrote = this.#wroteSnapshot || results.some(({ message }) => message?.includes(WROTE_SNAPSHOT));
    return {
      errors,
      crash: tests.some(diedWithWorker) ? this.#death : undefined,
      noRetry: wrote ? 'wrote-snapshot' : undefined,
    };
  }

  #watch(worker: WorkerProcess): void {
    const print = ({ text, buffer = '' }: { text?: string; buffer?: string }): void => {
      if (text?.includes(WROTE_SNAPSHOT)) this.#wroteSnapshot = true;
      if (text && NAMES_SNAPSHOT.test(text)) this.#said.push(text);
      if (!this.#killed) appendFileSync(this.#log, text ?? Buffer.from(buffer, 'base64'));
    };
    worker.on('stdOut', print).on('stdErr', print);
    worker.on('exit', ({ unexpectedly, code, signal }: Exit & { unexpectedly: boolean }) => {
      if (unexpectedly) this.#death = { code, signal };
    });
  }
}
