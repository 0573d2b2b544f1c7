// Chooses a run's reporters by its flags. A new report is added to `fileReporters`, with a flag in program.ts.
import { resolve } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { shellLine } from '../base/text/sanitize.ts';
import type { Expansions } from '../project/script/expansions.ts';
import type { RunEvent, RunSummary } from '../protocol/events.ts';
import { githubReporter } from '../report/github/github.ts';
import { htmlReporter } from '../report/html/html.ts';
import { jsonReporter } from '../report/json.ts';
import { junitReporter } from '../report/junit.ts';
import type { Reporter } from '../report/reporter.ts';
import { terminalReporter } from '../report/terminal/terminal.ts';
import { print } from './print.ts';

export interface ReportFlags {
  json?: string;
  junit?: string;
  html?: string;
}

/** Passes a run's events on to all of its reporters. */
export class Reports {
  readonly #reporters: Reporter[];
  readonly #cwd: string;
  readonly #env: NodeJS.ProcessEnv;
  readonly #expansions: Expansions;
  #root: string;

  /** All but the terminal's reporter need no config, so they can report an error in the config too. */
  constructor(flags: ReportFlags, cwd: string, env: NodeJS.ProcessEnv, expansions: Expansions) {
    this.#cwd = this.#root = cwd;
    this.#env = env;
    this.#expansions = expansions;
    const github =
      env.GITHUB_ACTIONS === 'true' ? [githubReporter({ env, root: () => this.#root, print })] : [];
    this.#reporters = [...github, ...fileReporters(flags, cwd)];
  }

  /** Call it once the config has given the project's folder. */
  addTerminal({ root, verbose, again }: { root: string; verbose: boolean; again: string | undefined }): void {
    this.#root = root;
    const { stdout } = process;
    this.#reporters.push(terminalReporter({ stdout, env: this.#env, cwd: this.#cwd, root, verbose, again }));
  }

  /** The time since the process began, which is what the user has waited. */
  readonly elapsedMs = (): number => Math.round(performance.now());

  readonly emit = (event: RunEvent): void => {
    const timed = { atMs: this.elapsedMs(), ...this.#expansions.hide(event) };
    for (const reporter of this.#reporters) reporter.handle(timed);
  };

  /** Returns the errors: one report that cannot be written does not stop the others. */
  async close(summary: RunSummary): Promise<unknown[]> {
    this.emit({ type: 'ended', summary });
    const close = (some: Reporter[]): Promise<PromiseSettledResult<void>[]> =>
      Promise.allSettled(some.map((reporter) => reporter.close()));
    const first = await close(this.#reporters.filter(({ closesLast }) => !closesLast));
    const last = await close(this.#reporters.filter(({ closesLast }) => closesLast));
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

/** The command that runs the failures again in the same way. `--url` is left out: it may hold a password. */
export function againCommand(
  flags: { local?: boolean; config?: string; runner?: string; script?: string | false },
  frameworkArgs: string[],
): string | undefined {
  return shellLine([
    'gorgon',
    'start',
    '--failed',
    ...(flags.local ? ['--local'] : []),
    ...(flags.config ? ['--config', flags.config] : []),
    ...(flags.runner ? ['--runner', flags.runner] : []),
    ...(flags.script ? ['--script', flags.script] : flags.script === false ? ['--no-script'] : []),
    ...(frameworkArgs.length > 0 ? ['--', ...frameworkArgs] : []),
  ]);
}
