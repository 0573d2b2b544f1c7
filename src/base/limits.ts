/** Sizes that Gorgon refuses or cuts. docs/reference/limits.md explains each. */
export const LIMITS = {
  filesInJob: 250_000,
  testsInFile: 1_000_000,
  /** The times that a runner may list beside a file's results. */
  timedPositions: 20_000,
  /** The stretches of one file's tests that a framework's order may consist of. */
  runsInOrder: 40_000,
  messageBytes: 1024 * 1024,
  configBytes: 256 * 1024,
  /** The patterns that one glob's braces expand to. */
  globPatterns: 10_000,
  /** A search for a glob that may backtrack. It blocks, so it must end before a manager counts as frozen. */
  globSearchMs: 5000,
  /** One line of the worker protocol. */
  workerLineBytes: 64 * 1024 * 1024,
  testNameChars: 4096,
  failureChars: 32 * 1024,
  /** All failure messages of one file; later ones are cut short. */
  failureCharsInFile: 4 * 1024 * 1024,
  /** What a file printed. */
  outputChars: 64 * 1024,
  crashLines: 70,
  /** One worker's log on the listener's disk. */
  logBytes: 64 * 1024 * 1024,
  /** One file that is copied back, and all that one listener sends in a run. */
  artifactFileBytes: 256 * 1024 * 1024,
  artifactBytes: 2048 * 1024 * 1024,
  /** The result cache's folder, and the passes that it keeps of each file. */
  cacheBytes: 256 * 1024 * 1024,
  cachedPasses: 8,
  /** One file's results for the project's reporters, gzipped, if a later run is to skip that file. */
  replayBytes: 256 * 1024,
  /** A CI step's record on the broker, and the result cache's files within it. */
  ciRecordBytes: 64 * 1024 * 1024,
  ciCacheBytes: 16 * 1024 * 1024,
  /** What the project's reporters print, those of coverage too. */
  reportersOutputChars: 4 * 1024 * 1024,
  /** A Gorgon that `gorgon gem` sends, packed or unpacked. It never changes: every version must agree. */
  packageBytes: 64 * 1024 * 1024,
} as const;
