// Everything that Gorgon takes from Vitest beyond its public API. Where `hasKnownInternals` says no,
// none of it is used.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { findFramework, type Framework } from '../worker-kit/framework.ts';
import type { Project, Reporter, Specification, Vitest } from './api.ts';

type Fetch = (id: string, ...rest: unknown[]) => unknown;
type ProjectInside = Project & { _fetcher?: Fetch; vitenode?: { fetchResult: Fetch } };
type VitestInside = Vitest & {
  _testRun: object;
  configOverride: object;
  pool?: { close: () => Promise<void> };
  initializeGlobalSetup: (specs: Pick<Specification, 'project'>[]) => Promise<void>;
};
interface Tinypool {
  options: { isolateWorkers?: boolean };
  run: (
    this: Tinypool,
    task: { projectName?: string; environment?: unknown },
    how: unknown,
  ) => Promise<unknown>;
  recycleWorkers: (this: Tinypool) => Promise<void>;
}

const FIELDS = [
  '_config',
  '_state',
  '_snapshot',
  '_testRun',
  'reporters',
  'configOverride',
  'initializeGlobalSetup',
];

export function hasKnownInternals(vitest: Vitest): boolean {
  const project: ProjectInside = vitest.getRootProject();
  return (
    /^[34]\./.test(vitest.version) &&
    FIELDS.every((field) => field in vitest) &&
    '_config' in project &&
    (project._fetcher ?? project.vitenode?.fetchResult) !== undefined
  );
}

export function runGlobalSetup(vitest: Vitest, projects: Project[]): Promise<void> {
  return (vitest as VitestInside).initializeGlobalSetup(projects.map((project) => ({ project })));
}

function overlay<T extends object>(base: T, own: object): T {
  return Object.create(base, Object.getOwnPropertyDescriptors(own)) as T;
}

function another(like: object, argument: unknown): object {
  return new (like.constructor as new (argument: unknown) => object)(argument);
}

/**
 * A view is a Vitest that shares the Vite servers and global set-up of `vitest`, but has its own pool,
 * results, unhandled errors and snapshot counts. So views can run files at the same time without mixing their
 * results.
 */
export function viewOf(vitest: Vitest, reporter: Reporter): Vitest {
  const view = overlay(vitest, {
    _config: { ...vitest.config },
    _state: another(vitest.state, vitest.config),
    _snapshot: another(vitest.snapshot, Reflect.get(vitest.snapshot, 'options')),
    _onCancelListeners: Number.parseInt(vitest.version, 10) === 3 ? [] : new Set(),
    reporters: [reporter],
    pool: undefined,
    runningPromise: undefined,
    initializeGlobalSetup: () => Promise.resolve(),
  });
  const inView = (project: Project): Project =>
    overlay(project, { vitest: view, _config: { ...project.config }, typechecker: undefined });
  const root = vitest.getRootProject();
  const rootInView = inView(root);
  return Object.assign(view, {
    _testRun: another((vitest as VitestInside)._testRun, view),
    coreWorkspaceProject: rootInView,
    projects: vitest.projects.map((project) => (project === root ? rootInView : inView(project))),
  });
}

/** Stops this Vitest or view, and no other, from writing snapshots. Returns a function that undoes it. */
export function forbidNewSnapshots(vitest: Vitest): () => void {
  const { configOverride } = vitest as VitestInside;
  Object.assign(vitest, {
    configOverride: { ...configOverride, snapshotOptions: { updateSnapshot: 'none' } },
  });
  return () => void Object.assign(vitest, { configOverride });
}

export async function closePool(view: Vitest): Promise<void> {
  await (view as VitestInside).pool?.close();
}

/**
 * Calls `listener` for each module that a test process asks for: the only sign that its set-up files have
 * run.
 */
export function onFetch(project: ProjectInside, listener: (id: string) => void): void {
  const { _fetcher: fetcher, vitenode } = project;
  const told =
    (fetch: Fetch): Fetch =>
    (id, ...rest) => {
      listener(id);
      return fetch(id, ...rest);
    };
  if (fetcher) project._fetcher = told(fetcher);
  else if (vitenode) {
    project.vitenode = overlay(vitenode, { fetchResult: told(vitenode.fetchResult.bind(vitenode)) });
  }
}

/**
 * Without isolation, Vitest 3 replaces its processes after every run, and a run here is one file. This
 * keeps them until the project or the environment changes, as Vitest does within a run.
 */
export async function keepTinypoolWorkers(vitest: Framework): Promise<void> {
  const entry = join(findFramework('tinypool', vitest.folder).folder, 'dist', 'index.js');
  const { prototype } = ((await import(pathToFileURL(entry).href)) as { default: { prototype: Tinypool } })
    .default;
  const { run, recycleWorkers } = prototype;
  const kinds = new WeakMap<Tinypool, string>();
  prototype.run = async function (task, how): Promise<unknown> {
    if (!this.options.isolateWorkers && task?.projectName !== undefined) {
      const kind = JSON.stringify([task.projectName, task.environment]);
      if ((kinds.get(this) ?? kind) !== kind) await recycleWorkers.call(this);
      kinds.set(this, kind);
    }
    return run.call(this, task, how);
  };
  prototype.recycleWorkers = async function (): Promise<void> {
    if (!kinds.has(this)) await recycleWorkers.call(this);
  };
}
