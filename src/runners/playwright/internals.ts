// Playwright has no API for handing files to a run that is under way. Its CLI runs a list of named tasks,
// so Gorgon starts that CLI and wraps a few of them.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { findFramework, type Framework } from '../worker-kit/framework.ts';
import type { Config, Project, Step, Task, TestError, TestRun } from './api.ts';

const OLDEST_MINOR = 52;

/** `proceed` runs the task itself. An error that is added to `errors` ends the run. */
export type Wrapper = (
  run: TestRun,
  proceed: (errors?: TestError[]) => Promise<void>,
  errors: TestError[],
) => Promise<void>;

export interface Wrappers {
  /** Before the first task. */
  onStart?: (run: TestRun) => void;
  /** By the title of the task. */
  tasks: Partial<Record<'clear output' | 'load tests' | 'test suite', Wrapper>>;
}

export function findPlaywright(cwd: string): Framework {
  try {
    const test = findFramework('@playwright/test', cwd);
    // Before 1.38 there is no `playwright` package beneath it.
    return whyTooOld(test) ? test : findFramework('playwright', test.folder);
  } catch (error) {
    // A project may depend on `playwright` alone, which has the test runner too.
    if (!existsSync(join(cwd, 'node_modules', 'playwright'))) throw error;
    return findFramework('playwright', cwd);
  }
}

export function whyTooOld({ major, version }: Framework): string | undefined {
  if (major > 1 || Number(version.split('.')[1]) >= OLDEST_MINOR) return undefined;
  return `Playwright ${version} is too old to be distributed. Gorgon needs 1.${OLDEST_MINOR} or later.`;
}

export function unsupportedVersion({ version }: Framework): GorgonError {
  return new GorgonError(`Gorgon cannot drive Playwright ${version}.`, {
    hint: `Use a version from 1.${OLDEST_MINOR} to 1.66, or run this one with the "command" runner.`,
  });
}

/** Starts `playwright test`, which ends this process when it is done. `own` outranks the user's arguments. */
export function startCli(framework: Framework, args: string[], own: string[], wrappers: Wrappers): void {
  catchInstance('_globalTimeoutForError', (taskRunner) => {
    const tasks = Reflect.get(taskRunner, '_tasks') as Task[];
    tasks.push({ title: 'Gorgon', setup: async (run) => wrappers.onStart?.(run) });
    tasks.push = (...added) =>
      Array.prototype.push.apply(
        tasks,
        added.map((task) => wrap(task, wrappers)),
      );
  });
  const dashes = args.includes('--') ? args.indexOf('--') : args.length;
  startCommand(framework, ['test', ...args.toSpliced(dashes, 0, ...own)]);
}

export function startCommand({ folder }: Framework, words: string[]): void {
  const cli = join(folder, 'cli.js');
  process.argv.splice(1, Infinity, cli, ...words);
  createRequire(cli)(cli);
}

/** Lets `change` see the config once it is resolved, before any of its reporters is made. */
export function onConfig(change: (config: Config) => void): void {
  catchInstance('configCLIOverrides', (instance) =>
    Reflect.defineProperty(instance, 'config', {
      configurable: true,
      set(config: Config) {
        Reflect.defineProperty(instance, 'config', { value: config, writable: true, enumerable: true });
        change(config);
      },
    }),
  );
}

function wrap(task: Task, { tasks }: Wrappers): Task {
  const wrapper = Object.entries(tasks).find(([title]) => title === task.title)?.[1];
  if (!wrapper) return task;
  const setup: Step = (run, errors, soft) =>
    wrapper(run, async (own = errors) => task.setup?.(run, own, soft), errors);
  return { ...task, setup };
}

/** The classes are not exported, so the first instance of one is caught as its constructor sets a field. */
function catchInstance(field: string, caught: (instance: object) => void): void {
  Reflect.defineProperty(Object.prototype, field, {
    configurable: true,
    set(this: object, value: unknown) {
      Reflect.deleteProperty(Object.prototype, field);
      Reflect.set(this, field, value);
      caught(this);
    },
  });
}

/** Runs the loading task only until it knows the files. */
export function stopAtFiles(run: TestRun, load: () => Promise<void>): Promise<Map<Project, string[]> | void> {
  return new Promise((resolve, reject) => {
    const found = new Error('The files are known.');
    const set = (files: Map<Project, string[]>): never => {
      resolve(files);
      throw found;
    };
    Reflect.defineProperty(run, 'projectFiles', { set });
    load().then(resolve, reject);
  });
}

/** Returns a way to ask which test file Playwright is loading at this moment. */
export function watchLoading({ folder }: Framework): () => string | undefined {
  const path = ['lib/globals.js', 'lib/common/globals.js'].map((name) => join(folder, name)).find(existsSync);
  type Globals = { currentlyLoadingFileSuite?: () => { _requireFile: string } | undefined };
  const globals = path ? (createRequire(path)(path) as Globals) : {};
  return () => globals.currentlyLoadingFileSuite?.()?._requireFile;
}
