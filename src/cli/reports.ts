// Chooses a run's reporters by its flags. A new report is added to `fileReporters`, with a flag in flags.ts.
import { resolve } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { shellLine } from '../base/text/sanitize.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { Expansions } from '../project/script/expansions.ts';
import type { RunEvent, RunSummary } from '../protocol/events.ts';
import { githubReporter } from '../report/github/github.ts';
import { htmlReporter } from '../report/html/html.ts';
import { jsonReporter } from '../report/json.ts';
import { junitReporter } from '../report/junit.ts';
import type { Reporter } from '../report/reporter.ts';
import type { CommandFor } from '../report/terminal/context.ts';
import { terminalReporter } from '../report/terminal/terminal.ts';
import { print } from './print.ts';

export interface ReportFlags {
  json?: string;
  junit?: string;
  html?: string;
}

/** What `--watch` adds to each of its runs. */
export interface Watching {
  /** A newer save has cancelled the run. It shows nothing more, and writes no report. */
  stale: AbortSignal;
  onSettings: (settings: ProjectSettings) => void;
  onEvent: (event: RunEvent) => void;
  /** The last moment at which the run can be found stale. */
  beforeReport: () => Promise<void>;
}

/** Passes a run's events on to all of its reporters. */
export class Reports {
  readonly #reporters: Reporter[];
  readonly #cwd: string;
  readonly #env: NodeJS.ProcessEnv;
  readonly #expansions: Expansions;
  readonly #watching: Watching | undefined;
  readonly #beganMs: number;
  #terminal: Reporter | undefined;
  #root: string;

  /** All but the terminal's reporter need no config, so they can report an error in the config too. */
  constructor(
    flags: ReportFlags,
    cwd: string,
    env: NodeJS.ProcessEnv,
    expansions: Expansions,
    watching?: Watching,
  ) {
    this.#watching = watching;
    this.#beganMs = watching ? performance.now() : 0;
    this.#cwd = this.#root = cwd;
    this.#env = env;
    this.#expansions = expansions;
    const github =
      env.GITHUB_ACTIONS === 'true' ? [githubReporter({ env, root: () => this.#root, print })] : [];
    this.#reporters = [...github, ...fileReporters(flags, cwd)];
  }

  /** Call it once the config has given the project's folder. */
  addTerminal({ root, verbose, command }: { root: string; verbose: boolean; command: CommandFor }): void {
    this.#root = root;
    const { stdout } = process;
    const options = { stdout, env: this.#env, cwd: this.#cwd, root, verbose, command };
    // A watch runs the failures again by itself.
    this.#terminal = terminalReporter({ ...options, offersAgain: !this.#watching });
    this.#reporters.push(this.#terminal);
  }

  /** The time that the user has waited: since the process began or, in a watch, the run. */
  readonly elapsedMs = (): number => Math.round(performance.now() - this.#beganMs);

  readonly emit = (event: RunEvent): void => {
    if (this.#watching?.stale.aborted) return;
    this.#watching?.onEvent(event);
    const timed = { atMs: this.elapsedMs(), ...this.#expansions.hide(event) };
    for (const reporter of this.#reporters) reporter.handle(timed);
  };

  /** Returns the errors: one report that cannot be written does not stop the others. */
  async close(summary: RunSummary): Promise<unknown[]> {
    await this.#watching?.beforeReport();
    this.emit({ type: 'ended', summary });
    const open = this.#reporters.filter((each) => each === this.#terminal || !this.#watching?.stale.aborted);
    const close = (some: Reporter[]): Promise<PromiseSettledResult<void>[]> =>
      Promise.allSettled(some.map((reporter) => reporter.close()));
    const first = await close(open.filter(({ closesLast }) => !closesLast));
    const last = await close(open.filter(({ closesLast }) => closesLast));
    return [...first, ...last]
      .filter((closed) => closed.status === 'rejected')
      .map(({ reason }): unknown => reason);
  }
}

function fileReporters(flags: ReportFlags, cwd: string): Reporter[] {
  const asked = [
    { path: flags.json, create: jsonReporter },
    { path: flags.junit, create: junitReporter },
    { path: flags.html, create: htmlReporter },
  ].flatMap(({ path, create }) => (path ? { path: resolve(cwd, path), create } : []));
  if (new Set(asked.map(({ path }) => path)).size < asked.length) {
    throw new GorgonError('Two reports would be written to the same file.', {
      hint: 'Give --json, --junit and --html a path each.',
    });
  }
  return asked.map(({ path, create }) => create(path));
}

/** Commands that run the same suite in the same way. `--url` is left out: it may hold a password. */
export function commandFor(
  flags: { local?: boolean; cluster?: string; config?: string; runner?: string; script?: string | false },
  frameworkArgs: string[],
): CommandFor {
  return (words, moreArgs = []) => {
    const args = [...frameworkArgs, ...moreArgs];
    return shellLine([
      'gorgon',
      ...words,
      ...(flags.local ? ['--local'] : flags.cluster ? ['--cluster', flags.cluster] : []),
      ...(flags.config ? ['--config', flags.config] : []),
      ...(flags.runner ? ['--runner', flags.runner] : []),
      ...(flags.script ? ['--script', flags.script] : flags.script === false ? ['--no-script'] : []),
      ...(args.length > 0 ? ['--', ...args] : []),
    ]);
  };
}
