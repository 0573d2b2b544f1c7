import { join } from 'node:path';
import type { CommandResult } from '../../base/process/run-command.ts';
import type { Suite } from '../../protocol/job.ts';
import type { ProjectFiles } from './project-files.ts';

/** One command that installs dependencies. */
export interface Step {
  /** Where it runs, relative to the workspace. */
  folder: string;
  command: string[];
  /** When this command succeeds, there is nothing to install. */
  unless?: string[];
  /** Its name in progress and errors, such as `npm ci`. */
  label: string;
  /** The files and folders whose content decides what it installs. They need not exist. */
  inputs: string[];
  /** Why it may fail, or leave a package unusable. */
  warnings?: string[];
  /** What to do when the program is not on PATH. */
  whenMissing: string;
  /** For a program whose versions differ too much to stand in for one another. */
  requires?: { version: RegExp; name: string };
  /** The variables that choose its runtimes. */
  env?: Record<string, string>;
  /** What else decides the result, beside the command and the inputs. When it changes, the step runs again. */
  versions?: string[];
  /** For an install of several commands. It runs in place of `command`. */
  perform?: (run: RunInStep, warn: (message: string) => void) => Promise<void>;
}

/** Runs a command in the step's folder, with more variables. */
export type RunInStep = (command: string[], env?: Record<string, string>) => Promise<CommandResult>;

export type SuitePlace = Pick<Suite, 'cwd' | 'runner'>;

/** Finds the installs that one language needs for suites in these folders, outermost first. */
export type Ecosystem = (files: ProjectFiles, suiteFolders: string[], suites: SuitePlace[]) => Step[];

/** The suites' folders and all above them, outermost first. */
export function foldersDownTo(suiteFolders: string[]): string[] {
  const folders = suiteFolders.flatMap((suite) =>
    suite.split('/').map((_, index, segments) => join('.', ...segments.slice(0, index + 1))),
  );
  return [...new Set(['.', ...folders])];
}
