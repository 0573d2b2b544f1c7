import type { Project } from './shapes.ts';

/** The projects whose files Gorgon hands out. The others set up or tear down for them, on every listener. */
export function distributedProjects(files: Map<Project, string[]>): Project[] {
  const withFiles = [...files].filter(([, own]) => own.length > 0).map(([project]) => project);
  const serving = new Set(withFiles.flatMap(helpersOf));
  // A Set's iterator also visits what is added on the way.
  for (const project of serving) for (const helper of helpersOf(project)) serving.add(helper);
  return withFiles.filter((project) => !serving.has(project));
}

const helpersOf = ({ deps, teardown }: Project): Project[] => (teardown ? [...deps, teardown] : deps);

/** One file of one project. */
export const keyOf = (project: string | undefined, file: string): string => `${project ?? ''}\0${file}`;
