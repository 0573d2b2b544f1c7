// A job as listeners get it, and the tasks that it is handed out in.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import * as z from 'zod';
import { LIMITS } from '../base/limits.ts';
import { callbackFiles } from './callbacks.ts';
import { upload } from './file-server.ts';

export const runnerName = z.enum([
  'jest',
  'vitest',
  'mocha',
  'node',
  'rspec',
  'minitest',
  'test-unit',
  // Chooses among the three above for each file.
  'ruby',
  'pytest',
  'unittest',
  'django',
  'playwright',
  'command',
]);
export type RunnerName = z.infer<typeof runnerName>;

/** A path inside the project, with `/`. It can never lead out of a workspace. */
export const projectPath = z
  .string()
  .min(1)
  .refine((path) => !path.startsWith('/') && !path.includes('\0') && !path.split('/').includes('..'), {
    error: 'must stay inside the project',
  });

/** Ids become parts of queue names and folder names. */
export const id = z.string().regex(/^[\w-]{1,64}$/);

/** The coverage wrapper that a call runs under, and the originator's folder from which it reads its data. */
const measured = z.object({ tool: z.enum(['c8', 'nyc']), folder: z.string() });
export type Measured = z.infer<typeof measured>;

export const suite = z.object({
  /** It is unique in its job. */
  name: z.string(),
  runner: runnerName,
  /** Where the framework runs; `.` for the project itself. */
  cwd: projectPath,
  /** The framework's own arguments. */
  args: z.array(z.string()),
  /** The test script's arguments that are not in `args`, because Gorgon cannot honour them. */
  dropped: z.array(z.string()).optional(),
  /** Options for Node itself, as in `node --experimental-vm-modules node_modules/.bin/jest`. */
  nodeArgs: z.array(z.string()),
  /** `env`, the values of `pass_env`, and the test script's variables. */
  env: z.record(z.string(), z.string()),
  /**
   * Present for a call of a test script: the names in `env` that the script set, those that it removed, and the
   * folders that it added to PATH. Such a suite may hold absolute paths, which a listener translates.
   */
  script: z
    .object({ variables: z.array(z.string()), unset: z.array(z.string()), path: z.array(z.string()) })
    .optional(),
  command: z.array(z.string()).optional(),
  /** On each machine, its files run one at a time. */
  serial: z.boolean().optional(),
  /** Present when Gorgon collects coverage and has the report made. */
  coverage: z.literal(true).optional(),
  measured: measured.optional(),
  /** The project's reporters that the originator runs. Workers then save their framework's own results. */
  reporters: z.array(z.string()).optional(),
  /** What the runner learned while listing, for its host and workers. It holds no absolute path. */
  data: z.unknown().optional(),
  /** For a framework that loads every file before it runs one: those files, as `packFiles` writes them. */
  files: z.string().optional(),
});
export type Suite = z.infer<typeof suite>;

/** The unit of work. A path alone is no key: one file may run in several suites or projects. */
export const testFile = z.object({
  /** Index into the job's suites. */
  suite: z.int().nonnegative(),
  path: projectPath,
  /** The framework's own project, where it has them. */
  project: z.string().optional(),
  /** From an `ordered` listing or the framework's own order. No worker runs it after a higher rank. */
  rank: z.int().nonnegative().optional(),
});
export type TestFile = z.infer<typeof testFile>;

export const attemptId = z.object({
  /** Index into the plan's files. The parts of split files are numbered on from there. */
  file: z.int().nonnegative(),
  attempt: z.int().positive(),
});
export type AttemptId = z.infer<typeof attemptId>;

/** Some of a file's tests, by their positions in it. Without `to`, all the rest. */
export const part = z.object({
  from: z.int().nonnegative(),
  to: z.int().positive().optional(),
  /** It is one of the runs of a `RunOrder`, so positions count in the order that the tests run. */
  inOrder: z.boolean().optional(),
});
export type Part = z.infer<typeof part>;

/**
 * The order in which a framework runs a suite, as runs of tests from one file. `file` is an index into the
 * suite's `files`. With several workers, runs of one `stage` may change places. Runs that share one of their
 * `groups` belong in one worker.
 */
export const runOrder = z.array(
  z.tuple([
    z.int().nonnegative(),
    z.int().positive(),
    z.int().nonnegative(),
    z.array(z.string()).optional(),
  ]) satisfies z.ZodType<[file: number, tests: number, stage: number, groups?: string[]]>,
);
export type RunOrder = z.infer<typeof runOrder>;

/** One attempt at one file, as it travels to a manager. */
export const task = z.object({
  ...testFile.shape,
  ...attemptId.shape,
  /** Nothing may run beside it: it is suspected of taking its manager or listener down. */
  alone: z.boolean().optional(),
  /** It needs a worker that has run no other file. */
  fresh: z.boolean().optional(),
  part: part.optional(),
  // `exact` and `placed` are for suites that are loaded whole; see originator/ledger/order.ts.
  /** The job has one worker, which keeps to the framework's order exactly. */
  exact: z.boolean().optional(),
  /** Present once the file goes out in the framework's order: its earlier attempts, which never ran. */
  placed: z.int().nonnegative().optional(),
  /** The slot that it must run on, such as the one that has the file's earlier tests. */
  slot: z.int().optional(),
  /** Another file waits for its lock, so its slot should wait a moment for that file. */
  keepsSlot: z.boolean().optional(),
  /** Which of the file's repeats it is, from 0. */
  repeat: z.int().nonnegative().optional(),
  /** It starts `delayMs` after all `count` tasks of its `stage` on this listener have a worker. */
  together: z
    .object({ stage: z.int(), count: z.int().positive(), delayMs: z.number().nonnegative() })
    .optional(),
});
export type Task = z.infer<typeof task>;

export const address = z.object({
  exchange: z.string().startsWith('gorgon.v1.').max(64),
  key: z.string().max(200),
});
export type Address = z.infer<typeof address>;

/** Where a listener gets the job's source. */
export const source = z.discriminatedUnion('transport', [
  /** `copyId` is present once the source copy is made. A workspace that has that copy needs no sync. */
  z.object({ transport: z.literal('broker'), address, copyId: id.optional() }),
  upload,
  /** A local run: the project's own folder, with no sync and no install. */
  z.object({ transport: z.literal('in-place') }),
]);
export type Source = z.infer<typeof source>;

export const job = z.object({
  id,
  /** The same for every job from one folder of one machine, so that workspaces are reused. */
  projectKey: id,
  /** The project's folder on the originator. Paths in results are rewritten to it. */
  root: z.string(),
  /** The project's place in the source, when that is the monorepo around it. */
  member: projectPath.optional(),
  nodeVersion: z.string(),
  /** The originator's `CI`, `TZ` and locale variables. They replace a listener's for tests and callbacks. */
  defaultEnv: z.record(z.string(), z.string()).optional(),
  /** The originator's time zone, when `TZ` names none. */
  systemZone: z.string().optional(),
  /** Files such as `../.nvmrc`, which lie above the source, with their text. */
  versionFiles: z.record(z.string(), z.string()).optional(),
  source,
  /** The install command; `false` when dependencies are synced; absent to go by the lockfile. */
  install: z.union([z.array(z.string()).min(1), z.literal(false)]).optional(),
  /** More globs whose change starts an install. */
  installInputs: z.array(z.string()).optional(),
  /** Present for `--reinstall`, and the same in each job of one run. */
  reinstall: id.optional(),
  fileQueue: z.string().startsWith('gorgon.v1.').max(200),
  replies: address,
  suites: z.array(suite).min(1),
  callbacks: callbackFiles.optional(),
  /** Globs of files that tests write and that are copied back. */
  artifacts: z.array(z.string()).optional(),
  /**
   * Present while the job is prewarmed and its files are still being listed. This many workers of the first
   * suite may start without one. With 0, its host may load the framework, and nothing of the project.
   */
  headStart: z.int().nonnegative().optional(),
  /** The cache is on, so managers say what each file used. */
  trace: z.literal(true).optional(),
  /** For frameworks that shuffle, in place of one that the job's id gives. */
  seed: z.int().nonnegative().optional(),
  /** Each manager says what its machine is like. */
  describe: z.literal(true).optional(),
  /** The most files that run at once, on all listeners together. */
  maxWorkers: z.int().positive().optional(),
  /** The limit for one file. */
  timeoutMs: z.number().positive(),
});
export type Job = z.infer<typeof job>;

/** Whether a machine can use only one slot for the job. */
export function usesOneSlot({ suites }: Pick<Job, 'suites'>): boolean {
  return suites.every(({ serial }) => serial);
}

/** A suite's paths, relative to the project. They are compressed, since a job must fit into one message. */
export function packFiles(paths: string[]): string {
  return deflateRawSync(paths.join('\0')).toString('base64');
}

export function unpackFiles(packed: string): string[] {
  const bytes = inflateRawSync(Buffer.from(packed, 'base64'), { maxOutputLength: LIMITS.workerLineBytes });
  return bytes.length === 0 ? [] : bytes.toString().split('\0');
}
