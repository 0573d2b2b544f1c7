// Separates the projects whose files Gorgon distributes from those that set up and tear down for them.
import type { EnvByProject, Group, Phase, Project, TestRun } from './api.ts';

/** The projects whose files Gorgon hands out. The others set up or tear down for them, on every listener. */
export function distributedProjects(files: Map<Project, string[]>): Project[] {
  const withFiles = [...files].filter(([, own]) => own.length > 0).map(([project]) => project);
  const helpers = new Set(withFiles.flatMap(helpersOf));
  // A Set's iterator also visits what is added on the way.
  for (const project of helpers) for (const helper of helpersOf(project)) helpers.add(helper);
  return withFiles.filter((project) => !helpers.has(project));
}

const helpersOf = ({ deps, teardown }: Project): Project[] => (teardown ? [...deps, teardown] : deps);

/** A key for one file of one project. */
export const keyOf = (project: string | undefined, file: string): string => `${project ?? ''}\0${file}`;

export type Serve = (all: Group[], runnable: Set<Group>, env: EnvByProject) => Promise<void>;

/**
 * Playwright runs projects in phases. Gorgon keeps those that set up and tear down, and puts between them
 * one phase of its own, which lasts as long as the manager has files to give.
 */
export function arrangePhases(run: TestRun, distributed: Project[], serve: Serve): void {
  const tearsDown = new Set(run.config.projects.map(({ teardown }) => teardown));
  const only = (wanted: (project: Project) => boolean): Phase[] =>
    run.phases.map((phase) => ({
      ...phase,
      projects: phase.projects.filter(({ project }) => wanted(project)),
    }));
  const projects = only((project) => distributed.includes(project)).flatMap((phase) => phase.projects);
  const groups = projects.flatMap(({ testGroups }) => testGroups);

  const own = {
    dispatcher: {
      run: (runnable: Group[], env: EnvByProject) => serve(groups, new Set(runnable), env),
      stop: () => Promise.resolve(),
      producedEnvByProjectId: () => new Map(),
    },
    // A phase with no test to run is passed over, but files that failed to load are still to be answered.
    projects: [
      ...projects,
      {
        project: { id: '\0', deps: [] },
        projectSuite: { allTests: () => [] },
        testGroups: [{ tests: [{ id: '' }] }],
      },
    ],
  };
  const before = only((project) => !distributed.includes(project) && !tearsDown.has(project));
  const after = only((project) => !distributed.includes(project) && tearsDown.has(project));
  run.phases.splice(0, Infinity, ...before, own as unknown as Phase, ...after);
}
