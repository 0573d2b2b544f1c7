// The types of what project.ts decides: the commands and suites that make up a run.
import type { ProjectSettings, SuiteSettings } from '../config/settings.ts';
import type { Note, Notify } from '../protocol/events.ts';
import type { RunnerName } from '../protocol/job.ts';
import type { Call } from './script/call.ts';
import type { Expansions } from './script/expansions.ts';

export interface TestRequest {
  settings: ProjectSettings;
  /** Where the command was typed: `paths` are relative to it. */
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** Files, folders or globs; none for the whole suite. */
  paths: string[];
  /** What followed `--`. */
  frameworkArgs: string[];
  /** Is told of the variables that a test script sets or expands. */
  expansions?: Expansions;
  notify: Notify;
  signal?: AbortSignal;
}

/** A command of the project's own, such as `npm test`. It runs here, and Gorgon takes over its calls. */
export interface TestCommand {
  words: string[];
  /** How messages name it. */
  shown: string;
  /** Relative to the project. */
  cwd: string;
  /** Variables to add to the user's. */
  env?: NodeJS.ProcessEnv;
  /** It is a framework itself, so it gets no shims. */
  hasNoCalls?: boolean;
  /** The package script that it runs. */
  script?: { name: string; text: string };
  /** The text of all the scripts that it is known to run. */
  texts?: string[];
  /** Those of its steps that Node does not run, and so no shim reports. */
  unseen?: string[];
  /** How many calls it makes, where its text shows that. */
  calls?: number;
  /** For a call that runs natively: a configured suite's arguments, in place of the script's. */
  args?: string[];
  /** Its text names a framework that has no runner. */
  hasOtherFramework?: boolean;
  /** The calls that its text shows, each with its wrappers. */
  outlined?: { runner: RunnerName; line: string }[];
  /** As a wrapper, it gives its suite the call's variables, and none of its arguments. */
  onlyVariables?: boolean;
  /** It only prepares the suites, and runs no tests. */
  prepares?: boolean;
  /** What runs if it calls `gorgon start`, or only watches. */
  direct?: () => ChosenSuite[];
}

/** A suite whose runner is known. */
export interface ChosenSuite extends SuiteSettings {
  runner: RunnerName;
  /**
   * What it means if the suite has no files or cannot be listed. A `required` one is then an error, a `call` runs
   * natively, and an `extra` one, which was only detected beside others, is named in the summary.
   */
  role: 'required' | 'call' | 'extra';
  call?: Call;
  /** Makes the suite's call behind the script's wrappers, which gives `call`. It runs nothing else. */
  wrapper?: TestCommand;
  /** Runs the suite if its runner cannot. */
  native?: TestCommand;
  /** Why `native` must run it, where that is known before the listing. */
  whyNative?: string;
  /** The paths of the command line do not narrow it. */
  whole?: boolean;
  /** A named file that it does not list may belong to a later call, so it is not offered here. */
  keepsToListing?: boolean;
}

/** The commands run first, one after another, and then the suites as one job. */
export interface TestPlan {
  commands: TestCommand[];
  suites: ChosenSuite[];
  /** What the config or flags leave out. */
  notes: Note[];
}
