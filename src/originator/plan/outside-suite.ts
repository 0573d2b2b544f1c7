// What the command line's globs match outside the suites' own listings.
import { extname } from 'node:path';
import { isFolder } from '../../base/fs/is-folder.ts';
import { matchGlobs } from '../../project/globs.ts';
import { firstFew, isInside, pathInProject, realOrSame } from '../../project/paths.ts';
import type { PlanRequest } from './request.ts';

/** What each glob would match in `files`: for a framework, and for a command that takes folders. */
export async function matchOutside(
  globs: string[],
  { cwd, settings: { root } }: PlanRequest,
): Promise<{ files: string[]; orFolders: string[] }> {
  const match = async (folders: boolean): Promise<string[]> => {
    const found = await Promise.all(globs.map((glob) => matchGlobs([glob], realOrSame(cwd), folders)));
    const paths = found
      .flatMap(({ files }) => files)
      .map((path) => (isInside(path, root) ? path : realOrSame(path)));
    for (const path of paths) pathInProject(path, root);
    return paths;
  };
  return { files: await match(false), orFolders: await match(true) };
}

/** Names the files that a narrowing glob matches in vain, where their extension is that of its tests. */
export function noteNarrowed(glob: string, matches: string[], met: Set<string>, request: PlanRequest): void {
  const tests = matches.filter((path) => met.has(path));
  const kinds = new Set(tests.map((path) => extname(path)));
  const others = [...new Set(matches)].filter((path) => !met.has(path) && kinds.has(extname(path)));
  if (others.length === 0) return;
  const real = new Set(tests.map(realOrSame));
  const left = others.filter((path) => !isFolder(path) && !real.has(realOrSame(path))).toSorted();
  if (left.length === 0) return;
  const names = firstFew(left, realOrSame(request.cwd));
  request.notify('info', `${glob} narrows the suite, which does not include ${names}.`);
}
