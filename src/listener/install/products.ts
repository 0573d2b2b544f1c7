// Installs write outside node_modules too: a generated client, .pnp.cjs, vendor/bundle. Rather than guess
// where, we compare the workspace before and after.
import { basename, dirname } from 'node:path';
import { isIntact, productAt, type Product } from '../../sync/installed.ts';
import { walk, type RawPath } from '../../sync/tree.ts';

/** A new folder with more in it than this is recorded as a whole, to keep rsync's list of rules short. */
const MOST_NAMED = 200;
/**
 * Matches no file, so the source copy's version wins. Should the source copy lose it, the install runs again.
 */
const REWRITTEN = 'rewritten';

/** Runs an install and returns its products, with those of `earlier` that are still there. */
export async function observe(
  workspace: string,
  earlier: Product[],
  install: () => Promise<void>,
): Promise<Product[]> {
  const known = new Set(earlier.filter((product) => isIntact(workspace, product)).map(({ path }) => path));
  const before = inventory(workspace, (path) => !known.has(path));
  for (const path of known) before.delete(path);
  await install();

  const rewritten: Product[] = [];
  const added: Product[][] = [];
  const enters = (path: RawPath): boolean =>
    !known.has(path) && (basename(path) !== 'node_modules' || before.has(path));
  for (const [path, stamp] of inventory(workspace, enters)) {
    const group = added.at(-1);
    if (before.has(path)) {
      if (before.get(path) !== stamp) rewritten.push({ path, stamp: REWRITTEN });
    } else if (group && path.startsWith(`${group[0]?.path}/`)) group.push({ path, stamp });
    else added.push([{ path, stamp }]);
  }
  return [
    ...rewritten,
    ...added.flatMap((group) => (group.length > MOST_NAMED ? group.slice(0, 1) : leaves(group))),
  ];
}

/** Each path's stamp, parents first, but for the insides of packages. */
function inventory(workspace: string, enters: (path: RawPath) => boolean): Map<RawPath, Product['stamp']> {
  const stamps = new Map<RawPath, Product['stamp']>();
  walk(workspace, (path) => {
    stamps.set(path, productAt(workspace, path)?.stamp);
    return basename(dirname(path)) !== 'node_modules' && enters(path);
  });
  return stamps;
}

/** A small folder is named file by file, so that what a job adds to it is not spared. */
function leaves(group: Product[]): Product[] {
  return group.filter(({ path }, index) => !group[index + 1]?.path.startsWith(`${path}/`));
}
