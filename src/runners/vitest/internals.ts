// Everything that Gorgon takes from Vitest beyond its public API. Where `hasKnownInternals` says no,
// none of it is used.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { findFramework, type Framework } from '../worker-kit/framework.ts';
import type { Project, Reporter, ReporterEntry, Specification, Vitest } from './api.ts';

type Fetch = (id: string, ...rest: unknown[]) => unknown;
type ProjectInside = Project & {
  _parent?: Project;
  /** What serves modules to test processes, in Vitest 5, 4 and 3. */
  _transformService?: { fetch: Fetch };
  _fetcher?: Fetch;
  vitenode?: { fetchResult: Fetch };
};
interface ModuleGraph {
  getModulesByFile: (file: string) => Set<{ transformResult: { __vitestTmp?: string } | null }> | undefined;
}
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

const FIELDS = ['_testRun', 'reporters', 'configOverride', 'initializeGlobalSetup'];

function majorOf(vitest: Vitest): number {
  return Number.parseInt(vitest.version, 10);
}

/** Before Vitest 5, `config`, `state` and `snapshot` are getters of fields that start with `_`. */
function fieldOf(vitest: Vitest, name: string): string {
  return majorOf(vitest) < 5 ? `_${name}` : name;
}

export function hasKnownInternals(vitest: Vitest): boolean {
  const project: ProjectInside = vitest.getRootProject();
  const own = ['config', 'state', 'snapshot'].map((name) => fieldOf(vitest, name));
  return (
    [3, 4, 5].includes(majorOf(vitest)) &&
    [...FIELDS, ...own].every((field) => field in vitest) &&
    fieldOf(vitest, 'config') in project &&
    (project._transformService?.fetch ?? project._fetcher ?? project.vitenode?.fetchResult) !== undefined
  );
}

/** For one browser of a project, or a project that shares a server: the project that it was made from. */
export function parentOf({ _parent: parent }: ProjectInside): Project[] {
  return parent ? [parent] : [];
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
    [fieldOf(vitest, 'config')]: { ...vitest.config },
    [fieldOf(vitest, 'state')]: another(vitest.state, vitest.config),
    [fieldOf(vitest, 'snapshot')]: another(vitest.snapshot, Reflect.get(vitest.snapshot, 'options')),
    _onCancelListeners: majorOf(vitest) === 3 ? [] : new Set(),
    reporters: [reporter],
    pool: undefined,
    runningPromise: undefined,
    initializeGlobalSetup: () => Promise.resolve(),
  });
  const inView = (project: Project): Project =>
    overlay(project, {
      vitest: view,
      [fieldOf(vitest, 'config')]: { ...project.config },
      typechecker: undefined,
    });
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
  const { _transformService: service, _fetcher: fetcher, vitenode } = project;
  const told =
    (fetch: Fetch): Fetch =>
    (id, ...rest) => {
      listener(id);
      return fetch(id, ...rest);
    };
  if (service) project._transformService = overlay(service, { fetch: told(service.fetch.bind(service)) });
  else if (fetcher) project._fetcher = told(fetcher);
  else if (vitenode) {
    project.vitenode = overlay(vitenode, { fetchResult: told(vitenode.fetchResult.bind(vitenode)) });
  }
}

/** Vitest 5 lets a test process read a compiled module from disk. This makes it ask for `file` again. */
export function requireFetch(project: ProjectInside, file: string): void {
  if (!project._transformService) return;
  for (const environment of Object.values(project.vite.environments)) {
    const graph = (environment as { moduleGraph?: ModuleGraph }).moduleGraph;
    for (const { transformResult } of graph?.getModulesByFile(file) ?? [])
      delete transformResult?.__vitestTmp;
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

/** The steps by which `--merge-reports` replays a blob. */
type Replaying = Vitest & {
  reporters: object[];
  report: (hook: string, ...values: unknown[]) => Promise<void>;
  _reportFileTask: (file: object) => Promise<void>;
  _testRun: {
    start: (specs: Specification[]) => Promise<void>;
    end: (specs: Specification[], errors: unknown[]) => Promise<void>;
  };
};

export function canReplay(vitest: Vitest): boolean {
  return hasKnownInternals(vitest) && '_reportFileTask' in vitest;
}

/** Gives the files to the reporters whose entries in the config `runs` accepts. */
export async function replay(
  vitest: Vitest,
  files: { spec: Specification; task: object; unhandled: unknown[] }[],
  runs: (entry: ReporterEntry) => boolean,
): Promise<void> {
  const inside = vitest as Replaying;
  inside.reporters = inside.reporters.filter((reporter, at) => runs(vitest.config.reporters[at] ?? reporter));
  const specs = files.map(({ spec }) => spec);
  await inside.report('onInit', vitest);
  await inside._testRun.start(specs);
  for (const { task } of files) await inside._reportFileTask(task);
  await inside._testRun.end(specs, [
    ...files.flatMap(({ unhandled }) => unhandled),
    ...vitest.state.getUnhandledErrors(),
  ]);
}
