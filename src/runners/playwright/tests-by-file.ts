import type { FileEnd, FileToRun } from '../../protocol/worker.ts';
import type { Group, TestCase, TestError } from './api.ts';
import type { Wrapper } from './internals.ts';
import { distributedProjects, keyOf } from './projects.ts';
import { describeError } from './results.ts';

type Declared = Pick<TestCase, 'expectedStatus' | 'annotations' | 'retries'>;

/** The tests that Playwright loaded on this listener, by project and file. */
export class TestsByFile {
  readonly #known = new Set<string>();
  readonly #groups = new Map<string, Group[]>();
  readonly #loadErrors = new Map<string, string[]>();
  readonly #declared = new Map<TestCase, Declared>();
  readonly #blocked = new Set<string>();

  /**
   * Wraps the task that loads the tests. Playwright would run nothing after a load error. Here the error
   * fails only its own file, unless that file belongs to a set-up or teardown project.
   */
  loading(fileBeingLoaded: () => string | undefined): Wrapper {
    return async (run, proceed, errors) => {
      const found: [string | undefined, TestError][] = [];
      const sink: TestError[] = [];
      sink.push = (...added) =>
        found.push(
          ...added.map((error): (typeof found)[0] => [fileBeingLoaded() ?? error.location?.file, error]),
        );
      await proceed(sink).catch((error: unknown) => {
        // The error is recorded, because a rethrow would be shown with a frame of this file. "No tests found"
        // after load errors is left out: those errors are the cause, and they are reported below.
        const message = String(error);
        if (found.length === 0 || !message.includes('No tests found')) errors.push({ message });
      });
      const distributed = distributedProjects(run.projectFiles);
      const distributedFiles = new Set<string>();
      const helperFiles = new Set<string>();
      for (const [project, files] of run.projectFiles) {
        for (const file of files) {
          (distributed.includes(project) ? distributedFiles : helperFiles).add(file);
          if (distributed.includes(project)) this.#known.add(keyOf(project.id, file));
        }
      }
      for (const [file, error] of found) {
        if (file === undefined || !distributedFiles.has(file) || helperFiles.has(file)) errors.push(error);
        else this.#loadErrors.set(file, [...(this.#loadErrors.get(file) ?? []), describeError(error)]);
      }
    };
  }

  /** Records the loaded groups. `runnable` lacks those of the projects whose set-up failed. */
  add(all: Group[], runnable: Set<Group>): void {
    for (const group of all) {
      const key = keyOf(group.projectId, group.requireFile);
      if (!runnable.has(group)) this.#blocked.add(key);
      this.#groups.set(key, [...(this.#groups.get(key) ?? []), group]);
      for (const test of group.tests) {
        const { expectedStatus, annotations, retries } = test;
        this.#declared.set(test, { expectedStatus, annotations, retries });
      }
    }
  }

  /** The file's tests as they were declared, whatever an earlier attempt did to them; or why it cannot run. */
  take({ project, file }: FileToRun): Group[] | FileEnd {
    const key = keyOf(project, file);
    const errors = this.#loadErrors.get(file);
    if (errors) return { errors, noRetry: 'load-error' };
    if (!this.#known.has(key)) return { errors: ['Playwright does not find this file on this machine.'] };
    if (this.#blocked.has(key))
      return { errors: ['It did not run, because a project that it depends on failed.'] };
    const groups = this.#groups.get(key) ?? [];
    for (const test of groups.flatMap(({ tests }) => tests)) {
      Object.assign(test, this.#declared.get(test), { results: [] });
    }
    return groups;
  }
}
