// The `Runner` interface. Each folder beside this file implements it for one test framework, with the help of
// worker-kit/ and coverage/. A runner's methods run in Gorgon's own processes. The framework is loaded only
// in the programs that they name: one that lists the test files on the originator, and the host and workers
// that a manager starts on a listener. Those talk to the manager in the messages of src/protocol/worker.ts.
//
// To add a runner, write a `Runner` in a new folder (command/ is the smallest example), add it to registry.ts
// and to `runnerName` in src/protocol/job.ts, and test it with test/runners/contract.ts.
import type { Note } from '../protocol/events.ts';
import type { RunnerName, Suite } from '../protocol/job.ts';
import type { CoverageTool } from './coverage/coverage.ts';
import type { ReportersTool } from './reporters/reporters.ts';
import type { FileToReproduce } from './reproduce.ts';

/** A program and its arguments. The manager adds two more: its socket and a token. */
export type Command = [string, ...string[]];

/** The contents of a package.json. */
export interface Manifest {
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  scripts?: Record<string, string>;
  [key: string]: unknown;
}

export interface ListRequest {
  suite: Suite;
  /** The suite's folder, absolute. */
  cwd: string;
  /** The whole environment that the framework would have. */
  env: NodeJS.ProcessEnv;
  /** Absolute paths chosen by the user, in place of the framework's own search. */
  files?: string[];
  /** The cache or a CI run needs the listing's `runtime`, `interpreter` and `packages`. */
  withRuntime?: boolean;
  /** Files will run on other machines. */
  isRemote?: boolean;
  signal: AbortSignal;
  /** Takes the end of a listing process that has answered and set nothing up. Without it, `list` waits for that. */
  awaitLater?: (ending: Promise<void>) => void;
}

export interface Listing {
  /** The test files, as absolute paths. Chosen files that the framework refuses to run are left out. */
  files: { file: string; project?: string }[];
  /**
   * The framework runs `files` in this order in one process, so no file may run in a worker after a later
   * one.
   */
  ordered?: boolean;
  /** The framework loads all of `files`, in this order, before it runs a test. */
  loadsWhole?: boolean;
  /** The framework fails a run in which no file has a test. */
  needsTests?: boolean;
  /**
   * Starting a worker sets up nothing that needs a teardown, so it is safe to start one that may get no file.
   */
  startsFreely?: boolean;
  /** The host loads the framework before it waits for `init`, so it is worth starting early even if not freely. */
  hostLoadsFirst?: boolean;
  /** The framework passes a run that finds no file, as with `--passWithNoTests`. */
  mayBeEmpty?: boolean;
  /**
   * The option by which the suite asks for one file at a time, such as `--runInBand`. A default is no asking.
   */
  serial?: string;
  /** The framework keeps to `serial` at any worker count, so `--workers` does not override it. */
  serialHolds?: boolean;
  /**
   * Why Gorgon cannot distribute this suite, and what would change that. `files` is then empty, and the
   * project's own command runs the suite.
   */
  native?: string;
  /** Where the framework looked, for the error when it found nothing. */
  searched: string[];
  /**
   * Whatever the runner wants to know later. It reaches `launch`, the host and the workers as `suite.data`.
   */
  data?: unknown;
  /** The framework's config or arguments turn coverage on. */
  coverage?: boolean;
  /** The project's reporters that `Runner.reporters` is to run. Those that only draw on the terminal are left out. */
  reporters?: string[];
  /** Those that cannot run, for the summary. */
  unrunReporters?: { name: string; why: string }[];
  /** Where tests do not run on Gorgon's Node: as in an `observed` fact, such as `ruby 3.4.1`. */
  runtime?: string;
  /** The path of that runtime. */
  interpreter?: string;
  /** A text that changes with the packages installed outside node_modules. */
  packages?: string;
  warnings?: string[];
}

/** The processes that the manager starts for a suite. */
export interface Launch {
  /** One process for each listener, started before the workers and stopped after them. */
  host?: Command;
  /** `from-host`: the host forks or holds each worker, when the manager sends it `spawn`. */
  worker: Command | 'from-host';
  /** A file's later attempts need a worker that has run no file yet. */
  freshForRetry?: boolean;
  /** The host judges the run by the results that it has seen, so no new host can take its place. */
  hostJudges?: boolean;
  standby?: StandbyProgram;
  /** A worker starts as a standby while the host gets ready. */
  loadsBesideHost?: boolean;
}

/** How a runner's Node programs are started before their turn; see standby/standby.ts. */
export interface StandbyProgram {
  /** The built entry that calls `standBy`. */
  entry: string;
  /** The package that it loads. */
  framework: string;
  /** Variables that its programs give themselves where they are unset, before they load the framework. */
  env?: Record<string, string>;
}

export type Language = 'javascript' | 'ruby' | 'python';

/** What a runner makes of a call of its framework. */
export interface CallArguments {
  args: string[];
  /** Arguments that Gorgon cannot honour. */
  dropped?: string[];
  /** The test files, where the call names them all and the runner has no search of its own. */
  files?: string[];
}

export interface OwnTestsRequest {
  folder: string;
  env: NodeJS.ProcessEnv;
  /** The text of the package scripts that run anyway. The tests that they call are left out. */
  script: string;
  signal: AbortSignal;
}

export interface OwnTests {
  /** Such as `rake test`. Gorgon runs each as it does a script; `TestCommand` explains the fields. */
  commands: { words: string[]; env?: Record<string, string>; calls?: number; prepares?: boolean }[];
  /** The runner of the tests that the commands leave out. */
  suite?: RunnerName;
  note?: Note;
}

/** All that Gorgon knows of one test framework. It loads the framework only in other processes. */
export interface Runner {
  name: RunnerName;
  /** A project may have a suite in each language. Absent for a runner that is never detected. */
  language?: Language;
  /** Whether the folder shows signs of this framework: a dependency or a config file. */
  detect: (folder: string, manifest: Manifest) => boolean;
  /** Paths that only this runner can run. When all the files that a user names match, it is chosen. */
  ownsPath?: RegExp;
  /**
   * Reads a `test` script's words. If they call the framework, it returns the arguments to keep and those
   * that were dropped. Absent for a runner that package.json's scripts do not configure.
   */
  fromScript?: (words: string[]) => CallArguments | undefined;
  /**
   * Where a running test script may start the framework: for each program on PATH, the shell patterns of which
   * one argument must match. Such a command line is then offered to `fromScript`.
   */
  shims?: Record<string, string[]>;
  /** A call's variables that the runner sets for itself on each machine. They do not travel. */
  ownVariables?: RegExp;
  /** Takes out of a call's variables the parts that hold only on this machine. */
  portableEnv?: (env: Record<string, string>) => Record<string, string>;
  /** How the project runs its tests in this language. Without it, they are one suite of this runner. */
  ownTests?: (request: OwnTestsRequest) => Promise<OwnTests>;
  /**
   * Finds the test files. Throws a GorgonError when the framework is missing or refuses its config or
   * arguments.
   */
  list: (request: ListRequest) => Promise<Listing>;
  /** The framework's own command for the whole suite, run in `cwd` when the listing has `native`. */
  nativeCommand?: (suite: Suite, cwd: string, env: NodeJS.ProcessEnv, paths?: string[]) => string[];
  /**
   * Says which processes to start. `cwd` is the suite's folder on the listener. `solo` means that the job has
   * only one worker there, so that a single process can do all that the framework's own does.
   */
  launch: (suite: Suite, cwd: string, solo: boolean) => Launch;
  /** A `solo` worker shows the project its id as any other does. If not, only worker 1 is ever `solo`. */
  soloShowsId?: boolean;
  /** Whether the framework's config forbids this project's files to run beside others on a machine. */
  runsAlone?: (suite: Suite, project: string | undefined) => boolean;
  /** Whether this project's files run one at a time on a machine, though beside those of other projects. */
  runsInTurn?: (suite: Suite, project: string | undefined) => boolean;
  /**
   * The command that runs one file without Gorgon, in the suite's folder. It is shown with the file's
   * failure.
   */
  reproduce?: (file: FileToReproduce) => string[];
  coverage?: CoverageTool;
  reporters?: ReportersTool;
  /**
   * How its tests are measured for c8 or nyc: in the worker, which calls `coverageWriter`, or in children that
   * the worker starts with `measuringEnv`. Without this, a call under such a wrapper runs natively.
   */
  measures?: 'worker' | 'children';
  /**
   * How its processes come to write traces for the cache: Node starts with the observer of trace/, in `all` of
   * them or only in the `host`, or they do it by `themselves`. Without this, each file depends on the whole tree.
   */
  traces?: 'all' | 'host' | 'themselves';
  /** A focus in one file, such as `test.only`, leaves out the tests of others. */
  focusSpansFiles?: boolean;
  /** Callback files in this language are called by the runner's own host and workers, and not by Gorgon. */
  ownCallbacks?: 'ruby';
  /** What installs its dependencies on a listener, beside the JavaScript package manager of any project. */
  installer?: 'bundler';
  /** The Python package that it cannot start without. */
  pythonPackage?: string;
  /** The framework's own variables for a worker's number. */
  workerEnv: (workerId: number) => Record<string, string>;
}
