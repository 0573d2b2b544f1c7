// The line-based JSON protocol between a manager and a runner's processes. docs/architecture.md draws it.
import * as z from 'zod';
import type { CallbackFiles } from './callbacks.ts';
import type { Part, Suite } from './job.ts';
import { fileResult, testResult } from './results.ts';

const exit = z.object({ code: z.int().nullable(), signal: z.string().nullable() });
export type Exit = z.infer<typeof exit>;

const ready = z.object({
  type: z.literal('ready'),
  /** From a host: variables for every worker, such as those that global set-up set. */
  env: z.record(z.string(), z.string()).optional(),
  /** From a host: handed to every worker as `hostData`. */
  data: z.unknown().optional(),
  /** From a worker that has loaded the whole suite: a `RunOrder`, with absolute paths for its files. */
  order: z
    .array(z.tuple([z.string(), z.int().positive(), z.int().nonnegative(), z.array(z.string()).optional()]))
    .optional(),
});

const done = z.object({
  type: z.literal('done'),
  errors: z.array(z.string()).optional(),
  noRetry: fileResult.shape.noRetry,
  /** The file can run in parts. A part names all of the file's tests, by position, in `declared`. */
  split: z
    .object({
      timesMs: z.array(z.number().nonnegative()).optional(),
      declared: z.array(z.string()).optional(),
    })
    .optional(),
  shuffle: fileResult.shape.shuffle,
  /** Output that the framework captured. What went to the worker's stdout and stderr is added to it. */
  output: z.string().optional(),
  /** The process that ran the file, a child of the worker, ended before the file did. */
  crash: exit.optional(),
  /** This worker is unfit for another file: stop it and start a new one. */
  replace: z.boolean().optional(),
});

export const fromRunner = z.discriminatedUnion('type', [
  /** The first line. `pid` leads the process group to kill; absent when the worker lives inside its host. */
  z.object({ type: z.literal('hello'), token: z.string(), pid: z.int().min(2).optional() }),
  /**
   * Before each file of `fileList`, which is blamed should the process die or hang. With no file: all are
   * loaded.
   */
  z.object({ type: z.literal('loading'), file: z.string().optional() }),
  /** The framework is loaded. A worker pops its first file with this, and each later one with `done`. */
  ready,
  /** The answer to `run`. A worker that dies before it has not touched the file, which is not blamed. */
  z.object({ type: z.literal('begun') }),
  /** `setup` while the project's set-up files run for this file, then `file`. Optional. */
  z.object({ type: z.literal('stage'), stage: z.enum(['setup', 'file']) }),
  /** Some of the running file's tests. Those sent before a crash are kept. */
  z.object({ type: z.literal('tests'), tests: z.array(testResult) }),
  /**
   * Absolute paths that it wrote or removed, and that are to be copied back: snapshots and attachments. The
   * `unasked` among them are snapshots that it wrote with no update asked for, because it found none.
   */
  z.object({ type: z.literal('wrote'), paths: z.array(z.string()), unasked: z.array(z.string()).optional() }),
  /** From now on this worker has coverage that it writes to its folder only as it ends. */
  z.object({ type: z.literal('covering') }),
  /** The only proof that a file ran to its end. */
  done,
  /** Fails the run without belonging to the running file: a late throw, a failed teardown. */
  z.object({
    type: z.literal('problem'),
    message: z.string(),
    /** The manager adds the end of what the process has printed since its last file. */
    withOutput: z.boolean().optional(),
  }),
  /** A warning. The same text is shown once in a run. With `reporter`, it says why that did not run. */
  z.object({ type: z.literal('notice'), message: z.string(), reporter: z.string().optional() }),
  /** The framework cannot run here at all. It takes the listener out of the job. */
  z.object({ type: z.literal('fatal'), message: z.string() }),
  /** From a host that spawns its workers: one of them ended. */
  z.object({ type: z.literal('exited'), token: z.string(), ...exit.shape }),
  /** The answer to `stop`, after teardown. The process must then exit with code 0. */
  z.object({ type: z.literal('closed') }),
]);
export type FromRunner = z.infer<typeof fromRunner>;
export type Ready = Omit<z.infer<typeof ready>, 'type'>;
export type FileEnd = Omit<z.infer<typeof done>, 'type'>;

export interface Init {
  type: 'init';
  /** The project's folder here: a workspace, or the user's own. The process starts in the suite's `cwd`. */
  root: string;
  suite: Omit<Suite, 'files'>;
  /** No worker's id on this listener is higher. Frameworks are given it as their number of workers. */
  slots: number;
  /** Counted from the listener's `first_worker_id`. A host has none. */
  workerId?: number;
  hostData?: unknown;
  /**
   * For a suite that is loaded whole: a file of absolute paths, in the framework's order, each ending in NUL.
   */
  fileList?: string;
  /** This worker was launched `solo`, and does its host's work too. */
  solo: boolean;
  /** For a framework that shuffles and was given no seed. It is the same on every listener. */
  seed: number;
  /** For a Ruby runner, which calls the Ruby files among them in its own processes. */
  callbacks?: CallbackFiles;
  /** A private folder that goes when the job ends. */
  scratch: string;
  /** The process may make it. A file there is uploaded with the running attempt, or else when the job ends. */
  coverageFolder: string;
  /**
   * Present when the suite has reporters. The process writes its framework's results there, as JSON, before each
   * `done`. What it writes later belongs to no file.
   */
  resultsFile?: string;
  /** The project is the user's own folder, so no file need be copied back. */
  inPlace: boolean;
}

export interface FileToRun {
  /** An absolute path. */
  file: string;
  project?: string;
  /** Only these tests run, and only they are reported. */
  part?: Part;
}

export interface SpawnRequest {
  type: 'spawn';
  /** The new worker connects to the manager and says `hello` with this. */
  token: string;
  workerId: number;
  /** Variables to add to the worker's environment. */
  env: Record<string, string>;
  /** The file to append the worker's stdout and stderr to. */
  log: string;
}

export type ToRunner =
  | Init
  | ({ type: 'run' } & FileToRun)
  | SpawnRequest
  /** To a host: end this worker's file now, then say `exited`. Only for a worker that gave no `pid`. */
  | { type: 'kill'; token: string }
  | { type: 'stop' };
