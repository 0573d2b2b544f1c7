// Which tests the next run is of: the filters that the keys set, and what earlier runs have shown.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { isPass, type RunEvent, type RunSummary } from '../../protocol/events.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { isFailure } from '../../report/verdicts.ts';
import { frameworksOf, nameFilterArguments, updateArguments } from '../../runners/watch-arguments.ts';

export interface Filters {
  failed?: boolean;
  /** Patterns. */
  file?: string;
  name?: string;
}

/** Files are named relative to the project. */
export class Selection {
  filters: Filters = {};
  /** Unlike the list of `--failed`, it lacks the files that a cancelled run did not reach. */
  readonly failures = new Set<string>();
  readonly #root: string;
  readonly #runners = new Set<RunnerName>();
  /** All the test files, while they are known. */
  #files: string[] | undefined;

  constructor(root: string) {
    this.#root = root;
  }

  get hasFailures(): boolean {
    return this.#existing([...this.failures]).length > 0;
  }

  /** A new file may be a test. */
  forgetFiles(): void {
    this.#files = undefined;
  }

  /** Once no failure is left, the filter for them ends. */
  dropSpentFilter(): void {
    this.filters.failed &&= this.hasFailures;
  }

  /** The paths that the filters leave, or none if there is no filter on files. */
  async paths(list: () => Promise<string[]>): Promise<string[] | undefined> {
    const { failed, file } = this.filters;
    if (!failed && !file) return undefined;
    const all = failed ? [...this.failures] : (this.#files ??= await list());
    const paths = this.#existing(all.filter((path) => !file || matches(path, file)));
    if (paths.length > 0) return paths;
    throw new GorgonError(`No ${failed ? 'failed' : 'test'} file matches ${file}.`, {
      hint: 'Press p for another pattern, or c to clear the filters.',
    });
  }

  /** Throws if the run's frameworks have no such argument in common. */
  arguments({ name, update }: { name?: string; update?: boolean }): string[] {
    const runners = [...this.#runners];
    return [...(name ? nameFilterArguments(runners, name) : []), ...(update ? updateArguments(runners) : [])];
  }

  /** `filters` are those that the run began with. */
  note(event: RunEvent, filters: Filters): void {
    if (event.type === 'planned') {
      const paths = event.files.map(({ path }) => path);
      for (const runner of event.runners.flatMap((each) => frameworksOf(each, paths)))
        this.#runners.add(runner);
    }
    if (event.type === 'verdict' && isFailure(event.verdict.status)) this.failures.add(event.verdict.path);
    if (event.type === 'ended') this.#noteEnd(event.summary, filters);
  }

  #noteEnd({ status, verdicts }: RunSummary, { failed, file, name }: Filters): void {
    const isWhole = !failed && !file && (status === 'passed' || status === 'failed');
    // A script that failed may not have reached all of its calls.
    if (isWhole && status === 'passed') this.#files = verdicts.map(({ path }) => path);
    // A filter by name may have left out the test that failed.
    if (name) return;
    if (isWhole && status === 'passed') this.failures.clear();
    for (const verdict of verdicts) if (isPass(verdict.status)) this.failures.delete(verdict.path);
    for (const verdict of verdicts) if (isFailure(verdict.status)) this.failures.add(verdict.path);
  }

  #existing(files: string[]): string[] {
    return files.map((file) => resolve(this.#root, file)).filter((path) => existsSync(path));
  }
}

/** As text or as a regular expression, in any case. */
function matches(path: string, pattern: string): boolean {
  if (path.toLowerCase().includes(pattern.toLowerCase())) return true;
  try {
    return new RegExp(pattern, 'i').test(path);
  } catch {
    // It is no regular expression.
    return false;
  }
}
