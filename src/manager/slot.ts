import { statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { GorgonError } from '../errors/gorgon-error.ts';
import type { Task } from '../protocol/job.ts';
import type { Assignment } from '../protocol/manager.ts';
import { relocator } from '../text/relocate.ts';
import { ignore } from '../waiting/waiting.ts';
import type { Crew, Worker } from './crew.ts';
import { describeGone, discard, stopInOrder, withOutput, withStartTries } from './lifecycle.ts';
import type { Replies } from './replies.ts';
import { runFile, type FileOutcome } from './run-file.ts';
import type { Sender } from './sender.ts';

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
    if (outcome.type === 'interrupted') {
      await replies.interrupted(task, outcome);
    } else {
      if (outcome.result.status !== 'passed') await requireDiskSpace(assignment.root);
      // A failure's screenshots should not depend on this listener living to the end of the job.
      if (outcome.result.status !== 'passed') await sender.sweep(false);
      const parcel = this.#worker && (await sender.sendAttempt(this.#worker.peer.belongings));
      await replies.finished(task, this.id, parcel ? { ...outcome.result, parcel } : outcome.result);
    }
    this.#previous = task.path;
    const worker = this.#worker;
    if (worker?.peer.gone && (outcome.type === 'interrupted' || outcome.result.log)) await this.#discard();
    else if (worker && outcome.type === 'result' && (outcome.replace || worker.growth.isTooMuch()))
      await this.retire(crew.limitMs);
  }

  async stop(limitMs: number): Promise<void> {
    await this.#warming;
    const worker = this.#worker;
    if (!worker) return;
    const { peer, what, host } = worker;
    if (peer.gone && !host?.gone && this.#previous) {
      const message = withOutput(
        `${what} ${describeGone(peer.gone)} after it had finished ${this.#previous}.`,
        peer.log.take(),
      );
      this.#options.replies.aside({ type: 'notice', message });
    }
    if (peer.gone || host?.gone) return this.#discard();
    this.#worker = undefined;
    await stopInOrder(peer, what, limitMs, this.#options.replies.aside);
  }

  async #attempt(task: Task): Promise<FileOutcome> {
    const { assignment, crew, replies, signal } = this.#options;
    const warm = this.#worker;
    const again = task.attempt > 1 || this.#begun.has(task.path);
    const stale = (warm?.freshForRetry && again) || (task.rank ?? 0) < this.#rank;
    this.#rank = task.rank ?? 0;
    if (warm && (stale || warm.suite !== task.suite || warm.peer.gone || warm.host?.gone))
      await this.stop(crew.limitMs);
    if (!this.#worker) {
      this.#previous = undefined;
      this.#begun.clear();
    }
    if (task.part) this.#begun.add(task.path);
    const worker = (this.#worker ??= await crew.startWorker(task.suite, this.id));
    // Confirmed first, so that the ledger knows what was running should the file take this process down.
    await replies.started(task, this.id);
    const file = { file: join(assignment.root, task.path), project: task.project, part: task.part };
    const { timeoutMs } = assignment.job;
    try {
      return await runFile({
        worker,
        file,
        previous: this.#previous,
        timeoutMs,
        pastSetup: crew.pastSetup,
        relocate: this.#relocate,
        signal,
      });
    } catch (error) {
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
