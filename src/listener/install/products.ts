// Installs write outside node_modules too: a generated client, .pnp.cjs, vendor/bundle. Rather than guess
// where, we compare the workspace before and after.
import { basename, dirname } from 'node:path';
import { isCache } from '../../sync/changed-since.ts';
import { isIntact, productAt, type Install, type Product } from '../../sync/installed.ts';
import { readSourceIndex } from '../../sync/source-index.ts';
import { entriesOf, locate, removeTree, walk, type RawPath } from '../../sync/tree.ts';

/** A new folder with more in it than this is recorded as a whole, to keep rsync's list of rules short. */
const MOST_NAMED = 200;
/**
 * Matches no file, so the source copy's version wins. Should the source copy lose it, the install runs again.
 */
const REWRITTEN = 'rewritten';

/** Downloads that are slow to fetch again, and that their own manager keeps up to date. */
const KEPT_PACKAGES = /(?:^|\/)(?:vendor|\.yarn\/cache|\.pnpm-store)(?:\/|$)/;

export const isInModules = (path: RawPath): boolean => path.split('/').includes('node_modules');

interface Observed<Result> {
  result: Result;
  /** With those of the earlier ones that are still there. */
  products: Product[];
  /** It may have changed or removed a file that was there before. */
  touchedSource: boolean;
}

export async function observe<Result>(
  workspace: string,
  earlier: Product[],
  install: () => Promise<Result>,
): Promise<Observed<Result>> {
  const known = new Set(earlier.filter((product) => isIntact(workspace, product)).map(({ path }) => path));
  const before = inventory(workspace, (path) => !known.has(path));
  for (const path of known) before.delete(path);
  const result = await install();

  const rewritten: Product[] = [];
  const added: Product[][] = [];
  const enters = (path: RawPath): boolean =>
    !known.has(path) && (basename(path) !== 'node_modules' || before.has(path));
  const after = inventory(workspace, enters);
  for (const [path, stamp] of after) {
    const group = added.at(-1);
    if (before.has(path)) {
      if (before.get(path) !== stamp) rewritten.push({ path, stamp: REWRITTEN });
    } else if (group && path.startsWith(`${group[0]?.path}/`)) group.push({ path, stamp });
    else added.push([{ path, stamp }]);
  }
  const made = added.flatMap((group) => (group.length > MOST_NAMED ? group.slice(0, 1) : leaves(group)));
  // The insides of packages are not compared.
  const isTouched = (path: RawPath): boolean =>
    !after.has(path) || (isInModules(path) && !isCache(path) && basename(path) !== 'node_modules');
  const touchedSource = rewritten.length > 0 || [...before.keys()].some(isTouched);
  return { result, products: [...rewritten, ...made], touchedSource };
}

/** Over old output, managers keep stale copies of local folders and old builds, and scripts keep old files. */
export function clearInstall(workspace: string, { products, spoiled }: Install): Promise<void> {
  const stays = (path: RawPath): boolean =>
    spoiled === undefined && KEPT_PACKAGES.test(path) && !isInModules(path);
  const paths = products.filter((product) => isIntact(workspace, product)).map(({ path }) => path);
  return removeProducts(
    workspace,
    paths.filter((path) => !stays(path)),
  );
}

/** Also removes the folders that this leaves empty. What the source has gained meanwhile stays. */
export async function removeProducts(workspace: string, paths: RawPath[]): Promise<void> {
  if (paths.length === 0) return;
  const source = await readSourceIndex(workspace);
  const isLeftEmpty = (folder: RawPath): boolean =>
    folder !== '.' && entriesOf(locate(workspace, folder)).length === 0;
  const remove = async (path: RawPath): Promise<void> => {
    if (source?.has(path)) return;
    await removeTree(locate(workspace, path));
    if (isLeftEmpty(dirname(path))) await remove(dirname(path));
  };
  for (const path of paths) await remove(path);
}

/** Each path's stamp, parents first, but for the insides of packages. */
function inventory(workspace: string, enters: (path: RawPath) => boolean): Map<RawPath, Product['stamp']> {
  const stamps = new Map<RawPath, Product['stamp']>();
  walk(workspace, (path) => {
    // What hook installers write there is of no use on a listener, and the next sync removes it.
    if (path === '.git') return false;
    stamps.set(path, productAt(workspace, path)?.stamp);
    return basename(dirname(path)) !== 'node_modules' && enters(path);
  });
  return stamps;
}

/** A small folder is named file by file, so that what a job adds to it is not spared. */
function leaves(group: Product[]): Product[] {
  return group.filter(({ path }, index) => !group[index + 1]?.path.startsWith(`${path}/`));
}
