import { statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { relocator } from '../base/text/relocate.ts';
import type { RunOrder, Task } from '../protocol/job.ts';
import type { Assignment } from '../protocol/manager.ts';
import { withStartTries } from './pool/starting.ts';
import { discard, stopAndJudge } from './pool/stopping.ts';
import { needsPlacing } from './pool/whole-suite.ts';
import type { Crew, Worker } from './pool/worker-pool.ts';
import type { Replies } from './replies/replies.ts';
import { IdleDeath, runFile, type FileOutcome } from './run-file.ts';
import type { Sender } from './upload/artifact-uploader.ts';

/** With less than this free, a failure says more about the disk than about the file. */
const DISK_FULL_BYTES = 256 * 1024;

export interface SlotOptions {
  assignment: Assignment;
  crew: Crew;
  replies: Replies;
  sender: Sender;
  signal: AbortSignal;
}

/** A place for one file at a time. It keeps its worker warm, and replaces it when it must. */
export class Slot {
  readonly id: number;
  readonly #options: SlotOptions;
  #worker: Worker | undefined;
  #warming: Promise<unknown> | undefined;
  #previous: string | undefined;
  #rank = 0;
  /** The files of which the worker has run a part. */
  readonly #begun = new Set<string>();
  readonly #relocate: (text: string) => string;

  constructor(id: number, options: SlotOptions) {
    this.id = id;
    this.#options = options;
    this.#relocate = relocator(options.assignment.root, options.assignment.job.root);
  }

  /** The suite whose worker is warm here. */
  get suite(): number | undefined {
    return this.#worker?.suite;
  }

  /** Starts a worker ahead of its first file. Should that fail, the file's own try says why. */
  warmUp(): void {
    this.#warming = this.#options.crew
      .startWorker(0, this.id)
      .then((worker) => (this.#worker = worker), ignore);
  }

  /** Resolves when the broker has the outcome. Throws when this listener cannot run the job. */
  async run(task: Task): Promise<void> {
    const { replies, sender, assignment, crew } = this.#options;
    await this.#warming;
    const outcome = await withStartTries(() => this.#attempt(task));
    if (outcome.type === 'reorder') return replies.reorder(task, outcome.order);
    if (outcome.type === 'interrupted') {
      await replies.interrupted(task, outcome);
    } else {
      if (outcome.result.status !== 'passed') await requireDiskSpace(assignment.root);
      // A failure's screenshots should not depend on this listener living to the end of the job.
      if (outcome.result.status !== 'passed') await sender.sweep(false);
      const parcel = this.#worker && (await sender.sendAttempt(this.#worker.peer.belongings));
      await replies.finished(task, this.id, parcel ? { ...outcome.result, parcel } : outcome.result);
    }
    const worker = this.#worker;
    if (worker?.peer.gone && (outcome.type === 'interrupted' || outcome.result.log)) await this.#discard();
    // The one worker of a job keeps all that its files leave behind, as the framework's own process does.
    else if (
      worker &&
      outcome.type === 'result' &&
      (outcome.replace || (!task.exact && worker.growth.isTooMuch()))
    )
      await this.retire(crew.limitMs);
  }

  async stop(limitMs: number): Promise<void> {
    await this.#warming;
    const worker = this.#worker;
    if (!worker) return;
    const { peer, what, host } = worker;
    // The host's end is judged in its place.
    if (host?.gone && worker.launch.worker === 'from-host') return this.#discard();
    this.#worker = undefined;
    const when = this.#previous ? `after it had finished ${this.#previous}` : 'before its first file';
    await stopAndJudge({ peer, what, when, limitMs, tell: this.#options.replies.aside });
  }

  /** Whether the task needs a worker other than this one. */
  #isUnfit(worker: Worker, task: Task): boolean {
    if (worker.suite !== task.suite || worker.peer.gone || worker.host?.gone) return true;
    if (this.#previous === undefined || needsPlacing(task, worker.order)) return false;
    const again = task.attempt > 1 + (task.placed ?? 0) || this.#begun.has(task.path);
    return (again && Boolean(worker.launch.freshForRetry)) || (task.rank ?? 0) < this.#rank;
  }

  async #attempt(task: Task): Promise<FileOutcome | { type: 'reorder'; order: RunOrder }> {
    const { assignment, crew, replies, signal } = this.#options;
    if (this.#worker && this.#isUnfit(this.#worker, task)) await this.stop(crew.limitMs);
    if (!this.#worker) {
      this.#previous = undefined;
      this.#begun.clear();
    }
    const worker = (this.#worker ??= await crew.startWorker(task.suite, this.id));
    if (needsPlacing(task, worker.order)) return { type: 'reorder', order: worker.order };
    this.#rank = task.rank ?? 0;
    if (task.part && !task.part.inOrder) this.#begun.add(task.path);
    // Confirmed first, so that the ledger knows what was running should the file take this process down.
    await replies.started(task, this.id);
    const file = { file: join(assignment.root, task.path), project: task.project, part: task.part };
    const fatal = crew.wholeSuites[task.suite]?.resultOfLoading(file.file);
    if (fatal) return { type: 'result', result: fatal };
    const { timeoutMs } = assignment.job;
    try {
      const outcome = await runFile({
        worker,
        file,
        previous: this.#previous,
        timeoutMs,
        pastSetup: crew.pastSetup,
        relocate: this.#relocate,
        signal,
      });
      this.#previous = task.path;
      return outcome;
    } catch (error) {
      if (error instanceof IdleDeath) replies.aside({ type: 'problem', message: error.message });
      await this.#discard();
      throw error;
    }
  }

  /** Stops the worker, and also ends what its files left running. */
  async retire(limitMs: number): Promise<void> {
    await this.#warming;
    const peer = this.#worker?.peer;
    await this.stop(limitMs);
    await peer?.kill();
  }

  async #discard(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    if (worker) await discard(worker.peer);
  }
}

async function requireDiskSpace(folder: string): Promise<void> {
  const disk = await statfs(folder).catch(() => undefined);
  if (disk && disk.blocks > 0 && disk.bavail * disk.bsize < DISK_FULL_BYTES) {
    throw new GorgonError('The disk is full (no space left on device).', {
      hint: 'Free some space on that machine.',
    });
  }
}
