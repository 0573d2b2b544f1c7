import { productAt, type Product } from '../../sync/installed.ts';
import { walk, type RawPath } from '../../sync/tree.ts';

/** A new folder with more in it than this is recorded as a whole, to keep rsync's list of rules short. */
const MOST_NAMED = 200;

/** Every path in the workspace, but for the insides of `node_modules` and of the folders in `whole`. */
export function inventory(workspace: string, whole: Set<RawPath>): Set<RawPath> {
  const paths = new Set<RawPath>();
  walk(workspace, (path, entry) => {
    paths.add(path);
    return entry.name !== 'node_modules' && !whole.has(path);
  });
  return paths;
}

/** What is new since `before`. Small folders are named file by file, so that what a job adds to them goes. */
export function productsSince(workspace: string, before: Set<RawPath>, whole: Set<RawPath>): Product[] {
  const groups = new Map<RawPath, RawPath[]>();
  let top: RawPath | undefined;
  // Parents come first, and a folder's contents come together.
  for (const path of inventory(workspace, whole)) {
    if (before.has(path)) continue;
    if (top !== undefined && path.startsWith(`${top}/`)) groups.get(top)?.push(path);
    else groups.set((top = path), [path]);
  }
  const leaves = (paths: RawPath[]): RawPath[] =>
    paths.filter((path, index) => !paths[index + 1]?.startsWith(`${path}/`));
  return [...groups]
    .flatMap(([folder, paths]) => (paths.length > MOST_NAMED ? [folder] : leaves(paths)))
    .flatMap((path) => productAt(workspace, path) ?? []);
}
