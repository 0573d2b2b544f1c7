// Playwright runs projects in phases. Gorgon keeps those that set up and tear down, and puts between them
// one phase of its own, which lasts as long as the manager has files to give.
import type { EnvByProject, Group, Phase, Project, TestRun } from './shapes.ts';

export type Serve = (all: Group[], runnable: Set<Group>, env: EnvByProject) => Promise<void>;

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
