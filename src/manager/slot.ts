import { statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { relocator } from '../base/text/relocate.ts';
import type { RunOrder, Task } from '../protocol/job.ts';
import type { Assignment } from '../protocol/manager.ts';
import type { FileResult } from '../protocol/results.ts';
import { FREEZE_MS, type FreezeWatch } from './freeze-watch.ts';
import { withStartTries } from './pool/starting.ts';
import { discard, stopAndCheck } from './pool/stopping.ts';
import { needsPlacing } from './pool/whole-suite.ts';
import type { Worker, WorkerPool } from './pool/worker-pool.ts';
import type { Replies } from './replies/replies.ts';
import { IdleCrash, runFile, type FileOutcome } from './run-file.ts';
import type { StartLine } from './start-line.ts';
import type { LocalTask } from './turns.ts';
import type { ArtifactUploader } from './upload/artifact-uploader.ts';

/** With less than this free, a failure says more about the disk than about the file. */
const DISK_FULL_BYTES = 256 * 1024;

export interface SlotOptions {
  assignment: Assignment;
  pool: WorkerPool;
  replies: Replies;
  uploader: ArtifactUploader;
  freezes: FreezeWatch;
  startLine: StartLine;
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
  /** For each file that it has run under `--repeat`: which repeat that was. */
  readonly #repeats = new Map<string, number>();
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

  /** Starts a worker ahead of its first file. */
  prewarm(): void {
    // Should that fail, the first file starts a worker of its own, which says why.
    this.#warming = this.#options.pool
      .startWorker(0, this.id)
      .then((worker) => (this.#worker = worker), ignore);
  }

  /**
   * Resolves when the broker has the outcome. Throws when this listener cannot run the job. A task from the file
   * queue has `takeNext`, by which the next file may come from a far broker while this one's result goes there.
   */
  async run(task: LocalTask, takeNext?: () => void): Promise<void> {
    const { replies, uploader, assignment, pool } = this.#options;
    await this.#warming;
    const outcome = await withStartTries(() => this.#attempt(task, takeNext !== undefined));
    if (outcome.type === 'reorder') return replies.reorder(task, outcome.order);
    const worker = this.#worker;
    // The one worker of a job keeps all that its files leave behind, as the framework's own process does.
    const keepsAll = task.exact || (task.serial && !worker?.host);
    const isSpent =
      worker && outcome.type === 'result' && (outcome.replace || (!keepsAll && worker.memory.hasLeaked()));
    if (outcome.type === 'interrupted') {
      await replies.interrupted(task, outcome);
    } else if (this.#failedInFreeze(outcome.result)) {
      const reason = `It stood still for over ${FREEZE_MS / 1000} s, which makes tests time out, so what failed meanwhile runs again.`;
      // As a suspect, a file that itself stalls its machine ends as a crash.
      await replies.interrupted(task, { reason, suspect: true });
    } else {
      if (outcome.result.status !== 'passed') await requireDiskSpace(assignment.root);
      // A failure's screenshots should not depend on this listener living to the end of the job.
      if (outcome.result.status !== 'passed') await uploader.sweep(false);
      const bundle = worker && (await uploader.sendAttempt(worker.proc.outputs));
      // A slot that must first stop its worker would keep the next file from one that is free.
      if (replies.isFar() && !isSpent) takeNext?.();
      await replies.finished(task, this.id, bundle ? { ...outcome.result, parcel: bundle } : outcome.result);
    }
    worker?.proc.outputs.dropResults();
    if (worker?.proc.gone && (outcome.type === 'interrupted' || outcome.result.log)) await this.#discard();
    else if (isSpent) await this.retire(pool.limitMs);
  }

  async stop(limitMs: number): Promise<void> {
    await this.#warming;
    const worker = this.#worker;
    if (!worker) return;
    const { proc, what, host } = worker;
    // The host's end is judged in its place.
    if (host?.gone && worker.launch.worker === 'from-host') return this.#discard();
    this.#worker = undefined;
    const when = this.#previous ? `after it had finished ${this.#previous}` : 'before its first file';
    await stopAndCheck({ proc, what, when, limitMs, tell: this.#options.replies.diagnostic });
  }

  /** In the project's own folder the failure stands, as it would under the test command. */
  #failedInFreeze({ status, noRetry, durationMs }: FileResult): boolean {
    const { uploader, freezes } = this.#options;
    return status !== 'passed' && !noRetry && !uploader.inPlace && freezes.frozeWithin(durationMs);
  }

  /** Whether the task needs a worker other than this one. */
  #isUnfit(worker: Worker, task: Task): boolean {
    if (worker.suite !== task.suite || worker.proc.gone || worker.host?.gone) return true;
    if (this.#previous === undefined || needsPlacing(task, worker.order)) return false;
    const isRepeated = (this.#repeats.get(task.path) ?? task.repeat) !== task.repeat;
    const again = task.attempt > 1 + (task.placed ?? 0) || this.#begun.has(task.path) || isRepeated;
    return task.fresh || (again && Boolean(worker.launch.freshForRetry)) || (task.rank ?? 0) < this.#rank;
  }

  async #attempt(task: Task, isQueued: boolean): Promise<FileOutcome | { type: 'reorder'; order: RunOrder }> {
    const { assignment, pool, replies, startLine, signal } = this.#options;
    if (this.#worker && this.#isUnfit(this.#worker, task)) await this.stop(pool.limitMs);
    if (!this.#worker) {
      this.#previous = undefined;
      this.#begun.clear();
      this.#repeats.clear();
    }
    const worker = (this.#worker ??= await pool.startWorker(task.suite, this.id));
    if (needsPlacing(task, worker.order)) return { type: 'reorder', order: worker.order };
    this.#rank = task.rank ?? 0;
    if (task.part && !task.part.inOrder) this.#begun.add(task.path);
    if (task.repeat !== undefined) this.#repeats.set(task.path, task.repeat);
    if (task.together) await startLine.wait(task, signal);
    // Sent first, so that the ledger knows what was running should the file take this process down. A file
    // that comes from the queue to a warm worker needs no confirm: if this is lost, its redelivery tells.
    await replies.started(task, this.id, !isQueued || this.#previous === undefined);
    const file = { file: join(assignment.root, task.path), project: task.project, part: task.part };
    const fatal = pool.wholeSuites[task.suite]?.resultOfLoading(file.file);
    if (fatal) return { type: 'result', result: fatal };
    const { timeoutMs } = assignment.job;
    try {
      const outcome = await runFile({
        worker,
        file,
        previous: this.#previous,
        timeoutMs,
        pastSetup: pool.pastSetup,
        relocate: this.#relocate,
        signal,
      });
      this.#previous = task.path;
      return outcome;
    } catch (error) {
      if (error instanceof IdleCrash) replies.diagnostic({ type: 'problem', message: error.message });
      await this.#discard();
      throw error;
    }
  }

  /** Stops the worker, and also ends what its files left running. */
  async retire(limitMs: number): Promise<void> {
    await this.#warming;
    const proc = this.#worker?.proc;
    await this.stop(limitMs);
    await proc?.kill();
  }

  async #discard(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    if (worker) await discard(worker.proc);
  }
}

async function requireDiskSpace(folder: string): Promise<void> {
  // Where the disk can't be asked, the failure stands as the file's.
  const disk = await statfs(folder).catch(() => undefined);
  if (disk && disk.blocks > 0 && disk.bavail * disk.bsize < DISK_FULL_BYTES) {
    throw new GorgonError('The disk is full (no space left on device).', {
      hint: 'Free some space on that machine.',
    });
  }
}
