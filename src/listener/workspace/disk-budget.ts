import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { deferred, pause } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import { runCommand } from '../../base/process/run-command.ts';
import { entriesOf } from '../../sync/tree.ts';
import { discard, isLeased, keptContainers, pruneWorkspaces } from './lease.ts';

export interface BudgetOptions {
  /** The folder that holds the workspaces. */
  root: string;
  keep: number;
  logRoot: string;
  budgetBytes: number;
  env: NodeJS.ProcessEnv;
  logger: Logger;
  signal: AbortSignal;
}

interface Measured {
  bytes: number;
  /** The folder's mtime, which leasing and releasing it both set. */
  usedMs: number;
}

const MEASURE_MS = 10 * 60 * 1000;
/** It rests this many times as long as it has worked, so a stream of short jobs pays little for it. */
const REST_FACTOR = 20;
const LONGEST_REST_MS = 5 * 60 * 1000;

/** Keeps idle workspaces and crash logs within a budget. It works after jobs, and no job waits for it. */
export class DiskBudget {
  readonly #options: BudgetOptions;
  readonly #jobs = new Set<string>();
  #folders = new Map<string, Measured>();
  #due = deferred();

  constructor(options: BudgetOptions) {
    this.#options = options;
    void this.#keep();
  }

  get budgetBytes(): number {
    return this.#options.budgetBytes;
  }

  get usedBytes(): number {
    return [...this.#folders.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Spares the job's logs until the function that it returns is called, and then checks the budget. */
  jobStarted(jobId: string): () => void {
    this.#jobs.add(jobId);
    return () => {
      this.#jobs.delete(jobId);
      this.#due.resolve();
    };
  }

  async #keep(): Promise<void> {
    const { logger, signal } = this.#options;
    while (!signal.aborted) {
      const began = performance.now();
      this.#due = deferred();
      try {
        await pruneWorkspaces(this.#options);
        await this.#measure();
        await this.#evict();
      } catch (error) {
        if (!signal.aborted) logger.warn({ reason: explain(error) }, 'cannot keep to the disk budget');
      }
      await pause(Math.min((performance.now() - began) * REST_FACTOR, LONGEST_REST_MS), signal);
      await this.#due.promise;
    }
  }

  /** Measures only what has been used since it was last measured. */
  async #measure(): Promise<void> {
    const { root, logRoot } = this.#options;
    const logs = entriesOf(logRoot).map(({ name }) => join(logRoot, name));
    const folders = new Map<string, Measured>();
    for (const folder of [...keptContainers(root), ...logs]) {
      const usedMs = usedAt(folder);
      if (usedMs === undefined) continue;
      const known = this.#folders.get(folder);
      if (known?.usedMs !== usedMs && !this.#isInUse(folder))
        folders.set(folder, { usedMs, bytes: await this.#sizeOf(folder) });
      else if (known) folders.set(folder, known);
    }
    this.#folders = folders;
  }

  /** Uses `du`, which counts blocks, a hard link once, and keeps the walk off this process's event loop. */
  async #sizeOf(folder: string): Promise<number> {
    const { env, signal } = this.#options;
    const du = await runCommand(['du', '-sk', folder], { cwd: '/', env, signal, timeoutMs: MEASURE_MS });
    // It also fails for one unreadable folder, and then still gives the sum of the rest.
    const kibibytes = /^(\d+)\t/m.exec(du.output)?.[1];
    if (kibibytes === undefined && usedAt(folder) !== undefined) throw new Error(`du: ${du.ending}`);
    return Number(kibibytes ?? 0) * 1024;
  }

  async #evict(): Promise<void> {
    const { root, logger, signal, budgetBytes } = this.#options;
    const oldestFirst = [...this.#folders].toSorted(([, a], [, b]) => a.usedMs - b.usedMs);
    for (const [folder, { bytes, usedMs }] of oldestFirst) {
      if (this.usedBytes <= budgetBytes || signal.aborted) return;
      // `discard` moves it away in this same turn, so no job can take it in between.
      if (this.#isInUse(folder) || usedAt(folder) !== usedMs) continue;
      await discard(root, folder);
      this.#folders.delete(folder);
      if (bytes <= budgetBytes) logger.info({ folder, bytes }, 'removed to keep within the disk budget');
      else logger.warn({ folder, bytes }, 'removed, since it alone is over "disk_budget_gb"');
    }
  }

  #isInUse(folder: string): boolean {
    return isLeased(folder) || this.#jobs.has(basename(folder));
  }
}

const usedAt = (folder: string): number | undefined => statSync(folder, { throwIfNoEntry: false })?.mtimeMs;
