// The keys and types of the two config files. normalize.ts converts what people type to these types first.
import * as z from 'zod';
import { expandsTooFar, TOO_MANY_PATTERNS } from '../base/fs/glob-limits.ts';
import { callbackKey, type CallbackKey } from '../protocol/callbacks.ts';
import { projectPath, runnerName } from '../protocol/job.ts';

/** How normalize.ts reads a string. It is kept as `reading` in the schema's metadata. */
export type StringSyntax = 'path' | 'glob' | 'words' | 'verbatim';

const withSyntax = <T extends z.ZodType>(schema: T, syntax: StringSyntax): T =>
  schema.meta({ reading: syntax });

const name = z.string().min(1, 'must not be empty');
const verbatim = withSyntax(z.string().regex(/^[^\0]*$/, 'must not hold a NUL character'), 'verbatim');
const oneLine = name.regex(/^\P{Cc}*$/u, 'holds a control character: write paths with /, since \\t is a tab');
const path = withSyntax(oneLine, 'path');
const globs = z.array(withSyntax(oneLine, 'glob'));
const bounded = oneLine.refine((glob) => !expandsTooFar(glob), TOO_MANY_PATTERNS);
const boundedGlobs = z.array(withSyntax(bounded, 'glob'));
const globsInProject = z.array(
  withSyntax(bounded.regex(/^(?!!?\/|(.*[/!])?\.\.(\/|$))/, 'must stay inside the project'), 'glob'),
);
const words = (least: number): z.ZodArray<z.ZodString> =>
  withSyntax(z.array(verbatim).min(least, 'must not be empty'), 'words');
const variable = z.string().regex(/^[^\s=,\0]+$/, 'must be the name of one variable');

function count(least: number, most: number): z.ZodInt {
  const error = `must be a whole number from ${least} to ${most}`;
  return z.int(error).min(least, error).max(most, error);
}

/** Node's timers hold at most 24 days. */
const LONGEST_SECONDS = 2_000_000;
const seconds = z
  .number('must be a number of seconds')
  .min(0, 'must not be negative')
  .max(LONGEST_SECONDS, `must be at most ${LONGEST_SECONDS} seconds`);

const tags = z.array(oneLine.max(100, 'must be at most 100 characters')).max(100, 'must be at most 100 tags');

const tls = z.union([
  z.boolean(),
  z.object({ ca: path, cert: path, key: path, passphrase: verbatim, servername: name }).partial(),
]);

export const connectionKeys = z
  .object({
    host: name,
    port: count(1, 65_535),
    user: z.string(),
    username: z.string(),
    password: verbatim,
    pass: verbatim,
    vhost: z.string(),
    tls,
    ssl: z.boolean(),
    heartbeat: count(1, 3600),
  })
  .partial();

export const clusterConfig = z
  .object({
    $schema: z.string(),
    connection: z.union([
      name,
      connectionKeys,
      z.array(z.union([name, connectionKeys])).min(1, 'must not be empty'),
    ]),
    secret: verbatim,
    // It becomes part of a routing key, which holds 255 bytes.
    cluster_id: name
      .max(100, 'must be at most 100 characters')
      .regex(/^\P{Cc}*$/u, 'must not hold a control character')
      .refine((id) => id.length > 100 || Buffer.byteLength(id) <= 180, 'must be at most 180 bytes in UTF-8'),
  })
  .partial();

const suiteKeys = {
  runner: runnerName,
  files: boundedGlobs.min(1, 'must not be empty'),
  args: words(0),
  env: z.record(variable, verbatim),
  command: words(1),
};

const suite = z.object({ name, cwd: withSyntax(oneLine.pipe(projectPath), 'path'), ...suiteKeys }).partial();

const callbackPaths = Object.fromEntries(callbackKey.options.map((key) => [key, path]));
const callbacks = z.object(callbackPaths as Record<CallbackKey, typeof path>).partial();

const lock = z.object({
  files: globsInProject.min(1, 'must not be empty'),
  max: count(1, 100_000).optional(),
  scope: z.enum(['listener', 'cluster']).optional(),
});

export const projectConfig = z
  .object({
    ...clusterConfig.shape,
    ...suiteKeys,
    suites: z.array(suite).min(1, 'must not be empty'),
    script: z.union([oneLine, z.literal(false)]),
    pass_env: z.array(variable),
    timeout: seconds.positive('must be more than 0'),
    retries: count(0, 100),
    retry_delay: seconds,
    max_workers: count(1, 100_000),
    split: z.union([boundedGlobs, z.boolean()]),
    locks: z.record(oneLine, lock),
    wait: seconds,
    tags,
    priority: count(-1000, 1000),
    artifacts: globsInProject,
    cache: z.union([
      z.boolean(),
      z.object({ dir: path, inputs: boundedGlobs, ignore: boundedGlobs, never: boundedGlobs }).partial(),
    ]),
    job: z
      .object({
        sync: z
          .object({ exclude: globs, include: globs, rsync_transport: z.enum(['broker', 'ssh', 'anonymous']) })
          .partial(),
        sync_exclude: globs,
        install: z.union([words(1), z.literal(false)]),
        install_inputs: globsInProject,
        callbacks,
      })
      .partial(),
    file_server: z.object({ host: name, port: count(1, 65_535), user: name }).partial(),
    runtime_file: path,
    failed_files: path,
    originator_log_file: path,
  })
  .partial();
export type ProjectConfig = z.infer<typeof projectConfig>;

export const listenerConfig = z
  .object({
    ...clusterConfig.shape,
    name: name.max(100, 'must be at most 100 characters').regex(/^\P{Cc}*$/u, 'must be one line'),
    worker_slots: count(1, 1024),
    first_worker_id: count(1, 10_000),
    log_file: path,
    log_level: z.enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']),
    workspace_root: path,
    keep_workspaces: count(0, 1000),
    max_jobs: count(1, 64),
    bin_gem_path: path,
    package: oneLine,
    allow_gem: z.boolean(),
    disk_budget_gb: z.number('must be a number of gigabytes').positive('must be more than 0'),
    health_port: count(0, 65_535),
    health_host: oneLine,
    tags,
  })
  .partial();
