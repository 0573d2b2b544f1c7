// What a manager knows of a suite whose framework loads every file before it runs one.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../base/limits.ts';
import { lastLines } from '../../base/text/text.ts';
import { unpackFiles, type RunOrder, type Task } from '../../protocol/job.ts';
import type { FileResult } from '../../protocol/results.ts';
import type { Ready } from '../../protocol/worker.ts';
import { LoadCrash } from './starting.ts';

/** Each costs a new start. With more, the fault is likely in what they all import. */
const MOST_FATAL_FILES = 5;

export class WholeSuite {
  /** Each file's index. */
  readonly #files: Map<string, number>;
  /** The results of files that kill or hang the process that loads them. */
  readonly #fatal = new Map<string, FileResult>();
  readonly #listPrefix: string;
  #list: string | undefined;

  constructor(packed: string, root: string, listPrefix: string) {
    this.#files = new Map(unpackFiles(packed).map((path, index) => [join(root, path), index]));
    this.#listPrefix = listPrefix;
  }

  /** The path of the list of files that a process which starts now is to load. */
  fileList(): string {
    const list = `${this.#listPrefix}-${this.#fatal.size}`;
    if (list === this.#list) return list;
    const files = [...this.#files.keys()].filter((file) => !this.#fatal.has(file));
    writeFileSync(list, files.map((file) => `${file}\0`).join(''));
    return (this.#list = list);
  }

  resultOfLoading(file: string): FileResult | undefined {
    return this.#fatal.get(file);
  }

  /** Starts again without each file that proves fatal, so that it fails alone. */
  async load<T>(start: () => Promise<T>): Promise<T> {
    for (let crashes = 1; ; crashes++) {
      try {
        return await start();
      } catch (crash) {
        if (!(crash instanceof LoadCrash) || !this.#files.has(crash.details.file)) throw crash;
        const { file, status, error } = crash.details;
        const output = lastLines(crash.details.output, LIMITS.crashLines);
        this.#fatal.set(file, {
          status,
          durationMs: 0,
          tests: [],
          errors: [error],
          output,
          noRetry: 'load-error',
        });
        if (Math.max(crashes, this.#fatal.size) > MOST_FATAL_FILES) throw crash;
      }
    }
  }

  /** The order that a worker reported, or nothing when it is simply one file after another, in any order. */
  orderOf({ order = [] }: Ready): RunOrder | undefined {
    const runs: RunOrder = order.map(([file, ...rest]) => [this.#files.get(file) ?? 0, ...rest]);
    const isPlain = runs.every(
      ([file, , stage, groups], at) => stage === 0 && !groups && file > (runs[at - 1]?.[0] ?? -1),
    );
    return isPlain || runs.length > LIMITS.runsInOrder ? undefined : runs;
  }
}

/** Whether the originator must first hand out the files in this order. */
export function needsPlacing(task: Task, order: RunOrder | undefined): order is RunOrder {
  if (!order || task.placed !== undefined) return false;
  return Boolean(task.exact) || order.at(-1)?.[2] !== 0 || order.some((run) => run[3]);
}
