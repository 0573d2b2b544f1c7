// What a runner's processes write down for the result cache: each file, folder and variable that they use.
// The Python and Ruby runners write the same format. It imports no package, since it runs beside test code.

/** Names a folder. Each process that is to be observed appends to a file of its own there. */
export const TRACE_VARIABLE = 'GORGON_TRACE';

/** In place of the folder, for a standby: it keeps its facts until its order names one. */
export const TRACE_LATER = 'later';

/** Variables that name one run of a pipeline or task runner. They count only where a test reads them by name. */
export const OF_THE_RUN =
  /^(?:(?:GITHUB|RUNNER|ACTIONS|CI|GITLAB|BUILDKITE|CIRCLE|TURBO|NX)_\w+|HOSTNAME|INVOCATION_ID|JOURNAL_STREAM|SYSTEMD_EXEC_PID|npm_(?:command|config_user_agent|lifecycle_\w+|execpath|node_execpath))$/;

/** A path is absolute. The first four say that it exists, and how much of it matters. */
export const FACT_KINDS = [
  /** Code that was loaded by name. A new file of that name could be loaded in its place. */
  'module',
  /** A file's content, size or mode. */
  'read',
  /** Only whether it is a file, a folder or a link. */
  'exists',
  /** The names in a folder. */
  'list',
  /** A path that was looked for, and is not there. */
  'absent',
  /** A file of an installed package. It is an input of the whole suite. */
  'dependency',
  /** A package.json that only the framework's tools read, which have no use for its version. */
  'manifest',
  /** A module that it asked for, by name or path, and has maybe not found or not run. */
  'missing',
  /** The process made or emptied this file or folder. What it finds there later is its own work. */
  'made',
  /** It changed or removed a path in another way. */
  'wrote',
  /** A variable's name. */
  'variable',
  /** It went through all variables. */
  'variables',
  /** It searched the project in a way that is not traced, so any new file may matter. */
  'search',
  /** It did something that cannot be observed, in words such as `starts a process`. */
  'opaque',
  /** Proof that it was observed, with the runtime and its version, such as `node 24.1.0`. */
  'observed',
] as const;
export type FactKind = (typeof FACT_KINDS)[number];

/**
 * One line of JSON. `owner` is the absolute path of the one test file that the fact belongs to. With no owner,
 * it belongs to every file of the suite.
 */
export type Fact = [kind: FactKind, name: string, owner?: string];
