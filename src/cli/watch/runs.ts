// Makes each run of a watch from the command line, the filters and the key that asked for it.
import { resolve } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { readFailedFiles } from '../../originator/history/state-file.ts';
import type { Invocation } from '../../originator/invocation.ts';
import { listTests } from '../../originator/list-tests.ts';
import { matchGlobs } from '../../project/globs.ts';
import { Expansions } from '../../project/script/expansions.ts';
import { forgetNames } from '../../protocol/listener-names.ts';
import { exitCodeOf } from '../exit-codes.ts';
import { printError } from '../print.ts';
import type { Watching } from '../reports.ts';
import { runOptionsOf, settingsFor, type StartFlags } from '../run-flags.ts';
import { runTests } from '../start.ts';
import { Selection } from './selection.ts';

type CommandLine = Pick<Invocation, 'cwd' | 'env' | 'paths' | 'frameworkArgs'>;

/** What a key asks of one run. */
export interface RunOptions {
  refresh?: boolean;
  update?: boolean;
}

interface RunControl extends Omit<Watching, 'onSettings'> {
  /** Ends the run as Ctrl-C does. */
  quit: AbortSignal;
}

export class Runs {
  readonly selection: Selection;
  /** The files that Gorgon itself writes, as absolute paths. */
  readonly ownFiles = new Set<string>();
  readonly #commandLine: CommandLine;
  #flags: StartFlags;
  #artifactGlobs: string[] | undefined;
  readonly #root: string;

  constructor(commandLine: CommandLine, { failed, ...flags }: StartFlags, root: string) {
    this.#commandLine = commandLine;
    this.#flags = flags;
    this.#root = root;
    this.selection = new Selection(root);
    this.selection.filters.failed = failed;
    for (const report of [flags.json, flags.junit, flags.html])
      if (report) this.ownFiles.add(resolve(commandLine.cwd, report));
  }

  /** Starts from the config, and from the failures of the last command. */
  async prepare(): Promise<void> {
    const { failedFiles, artifacts } = settingsFor(this.#commandLine, this.#flags);
    this.#artifactGlobs = artifacts;
    const failures = await readFailedFiles(failedFiles);
    if (Array.isArray(failures)) for (const path of failures) this.selection.failures.add(path);
  }

  /** The files that the config's `artifacts` match now, as absolute paths. */
  async artifacts(): Promise<string[]> {
    if (!this.#artifactGlobs) return [];
    // Globs that cannot be searched only cost a run too many.
    return (await matchGlobs(this.#artifactGlobs, this.#root).catch(ignore))?.files ?? [];
  }

  /** Returns the exit code, or none if the run was cut short. Throws only for a bug of Gorgon's. */
  async run({ refresh, update }: RunOptions, control: RunControl): Promise<number | undefined> {
    const { selection } = this;
    const { quit, stale, onEvent, beforeReport } = control;
    const filters = { ...selection.filters };
    const signal = AbortSignal.any([quit, stale]);
    const typed: Invocation = {
      ...this.#commandLine,
      ...runOptionsOf(this.#flags),
      expansions: new Expansions(),
      first: new Set(selection.failures),
    };
    forgetNames();
    try {
      const paths = (await selection.paths(() => this.#list(typed, signal))) ?? typed.paths;
      const frameworkArgs = [...typed.frameworkArgs, ...selection.arguments({ name: filters.name, update })];
      const exitCode = await runTests(
        { ...typed, paths, frameworkArgs },
        { ...this.#flags, refresh },
        signal,
        {
          stale,
          beforeReport,
          onEvent: (event) => (selection.note(event, filters), onEvent(event)),
          onSettings: ({ failedFiles, runtimeFile, logFile, artifacts }) => {
            this.#artifactGlobs = artifacts;
            for (const file of [failedFiles, runtimeFile, logFile]) this.ownFiles.add(file);
          },
        },
      );
      // Once is enough.
      if (exitCode === 0 || exitCode === 1) this.#flags = { ...this.#flags, reinstall: false };
      return stale.aborted ? undefined : exitCode;
    } catch (error) {
      if (signal.aborted) return undefined;
      if (!(error instanceof GorgonError)) throw error;
      error.message = typed.expansions.hide(error.message);
      printError(error);
      return exitCodeOf(error.kind);
    }
  }

  async #list(invocation: Invocation, signal: AbortSignal): Promise<string[]> {
    const settings = settingsFor(invocation, this.#flags);
    // The run that follows has the same to say.
    const { files, summary, kind } = await listTests({ settings, invocation, signal, notify: ignore });
    signal.throwIfAborted();
    if (summary.error) throw new GorgonError(summary.error, { kind });
    return files.map(({ path }) => path);
  }
}
