// What a manager knows of a suite whose framework loads every file before it runs one.
import { join } from 'node:path';
import type { RunOrder, Task } from '../protocol/job.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { FileResult } from '../protocol/results.ts';
import { unpackFiles } from '../protocol/suite-files.ts';
import type { Ready } from '../protocol/worker.ts';
import { lastLines } from '../text/clip.ts';
import { LoadDeath } from './lifecycle.ts';

/** Each costs a new start. With more, the fault is likely in what they all import. */
const MOST_FATAL_FILES = 5;

export class WholeSuite {
  readonly #files: string[];
  /** The results of files that kill or hang the process that loads them. */
  readonly #fatal = new Map<string, FileResult>();

  constructor(packed: string, root: string) {
    this.#files = unpackFiles(packed).map((path) => join(root, path));
  }

  /** For a process that starts now. */
  get filesToLoad(): string[] {
    return this.#files.filter((file) => !this.#fatal.has(file));
  }

  resultOfLoading(file: string): FileResult | undefined {
    return this.#fatal.get(file);
  }

  /** Starts again without each file that proves fatal, so that it fails alone. */
  async load<T>(start: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await start();
      } catch (death) {
        if (!(death instanceof LoadDeath) || !this.#files.includes(death.details.file)) throw death;
        const { file, status, error } = death.details;
        const output = lastLines(death.details.output, LIMITS.crashLines);
        this.#fatal.set(file, { status, durationMs: 0, tests: [], errors: [error], output, noRetry: 'load-error' });
        if (this.#fatal.size > MOST_FATAL_FILES) throw death;
      }
    }
  }

  /** Nothing when it is simply one file after another, in any order. */
  orderOf({ order = [] }: Ready): RunOrder | undefined {
    const indexes = new Map(this.#files.map((file, index) => [file, index]));
    const runs: RunOrder = order.map(([file, tests, stage]) => [indexes.get(file) ?? 0, tests, stage]);
    const isPlain = runs.every(([file, , stage], at) => stage === 0 && file > (runs[at - 1]?.[0] ?? -1));
    return isPlain || runs.length > LIMITS.runsInOrder ? undefined : runs;
  }
}

/** Whether the originator must first hand out the files in this order. */
export function needsPlacing(task: Task, order: RunOrder | undefined): order is RunOrder {
  if (!order || task.placed !== undefined) return false;
  return Boolean(task.exact) || order.at(-1)?.[2] !== 0;
}
